#pragma once

#include <utility>

#include "base/range_set.hpp"

namespace nvmeext {

/// What has been written, in bounded memory: where there are too many ranges, they are rounded further out.
class DirtyRanges {
 public:
  explicit DirtyRanges(std::size_t most_ranges = 200000) : most_ranges_(most_ranges) {}

  void add(Range range) {
    ranges_.add(round_outward(range, unit_));
    while (ranges_.count() > most_ranges_) {
      unit_ *= 2;
      const std::vector<Range> fine = std::exchange(ranges_, {}).within(everything);
      ranges_.add(round_outward(fine, unit_, everything));
    }
  }

  bool empty() const { return ranges_.count() == 0; }
  std::vector<Range> list() const { return ranges_.within(everything); }

  std::vector<Range> take() {
    unit_ = 4096;
    return std::exchange(ranges_, {}).within(everything);
  }

 private:
  static constexpr Range everything{0, UINT64_MAX};
  std::size_t most_ranges_;
  std::uint64_t unit_ = 4096;
  RangeSet ranges_;
};

}  // namespace nvmeext
