#pragma once

#include <vector>

#include "base/random.hpp"
#include "base/range.hpp"

namespace nvmeext {

/// Picks a bounded sample of blocks from any number of ranges: up to 128 at their ends, where a map that is
/// slightly off shows, and up to 128 spread evenly over their bytes.
class Sampler {
 public:
  explicit Sampler(std::uint64_t unit_bytes) : unit_(unit_bytes) {}

  void add(Range range);
  /// In order. Each is one unit, or less at the end of a range.
  std::vector<Range> samples() const;

 private:
  /// One item at random from each of a series of equal stretches, which double in length as the series grows.
  class Strata {
   public:
    /// Offers `count` more items; `item` makes the one with a given index among them.
    template <typename Item>
    void offer(std::uint64_t count, Item item);

    std::vector<Range> picked;

   private:
    Sequence random_{1};
    std::uint64_t seen_ = 0;
    std::uint64_t stride_ = 1;
    std::uint64_t next_ = 0;
  };

  std::uint64_t unit_;
  Strata ends_;
  Strata spread_;
};

}  // namespace nvmeext
