#pragma once

#include <vector>

#include "base/range_set.hpp"

namespace nvmeext {

/// What has been written, in bounded memory. While the ranges are few they are exact to 4 KiB. Beyond that
/// they go into a bitmap of 32 MiB, whose unit is 4 KiB up to 1 TiB, and grows with the size from there.
class DirtyRanges {
 public:
  explicit DirtyRanges(std::uint64_t size_bytes, std::size_t most_ranges = 100000,
                       std::uint64_t most_bits = 1U << 28U);

  void add(Range range);
  bool empty() const { return ranges_.count() == 0 && set_bits_ == 0; }
  /// About how long it all takes to copy. See cost_of().
  double cost() const;

  /// Removes about `most_ranges` at most, in order, and goes on after them the next time.
  std::vector<Range> take();
  /// Whether take() has stopped short of the end.
  bool has_more() const { return next_bit_ != 0; }

 private:
  void set_bits(Range range);
  std::vector<Range> take_bits();

  std::uint64_t size_bytes_;
  std::size_t most_ranges_;
  std::uint64_t unit_;
  RangeSet ranges_;
  std::vector<std::uint64_t> words_;
  std::uint64_t set_bits_ = 0;
  std::uint64_t next_bit_ = 0;
};

/// In bytes: each range costs a request as well.
double cost_of(const std::vector<Range>& ranges);

}  // namespace nvmeext
