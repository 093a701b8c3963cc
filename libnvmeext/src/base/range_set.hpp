#pragma once

#include <map>

#include "base/range.hpp"

namespace nvmeext {

/// Ranges that come in any order, merged.
class RangeSet {
 public:
  void add(Range range) {
    if (range.empty()) {
      return;
    }
    auto next = by_end_.lower_bound(range.begin);
    for (; next != by_end_.end() && next->second <= range.end; next = by_end_.erase(next)) {
      range = {std::min(range.begin, next->second), std::max(range.end, next->first)};
    }
    by_end_[range.end] = range.begin;
  }

  void add(const std::vector<Range>& ranges) {
    for (const Range range : ranges) {
      add(range);
    }
  }

  std::size_t count() const { return by_end_.size(); }

  /// Its parts within `bounds`, in order.
  std::vector<Range> within(Range bounds) const {
    std::vector<Range> ranges;
    for (auto entry = by_end_.upper_bound(bounds.begin); entry != by_end_.end() && entry->second < bounds.end;
         ++entry) {
      ranges.push_back(intersection({entry->second, entry->first}, bounds));
    }
    return ranges;
  }

 private:
  std::map<std::uint64_t, std::uint64_t> by_end_;  ///< From each range's end to its beginning.
};

}  // namespace nvmeext
