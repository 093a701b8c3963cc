#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/range.hpp"

namespace nvmeext {

/// A lazy map: the ranges that may hold data, in order. They are not empty and do not overlap, but may touch.
class RangeStream {
 public:
  virtual ~RangeStream() = default;
  virtual std::optional<Range> next() = 0;
};

using RangeStreamPtr = std::unique_ptr<RangeStream>;
/// Starts the same map anew on every call. The streams are independent, and may run on other threads.
using RangeFactory = std::function<RangeStreamPtr()>;

/// A stream of what `next` returns.
RangeStreamPtr generate_ranges(std::function<std::optional<Range>()> next);
/// A stream over an ordered list.
RangeStreamPtr list_ranges(std::vector<Range> ranges);
/// Rounds each range outward to `unit`, clips it to `bounds`, and merges those that then touch.
RangeStreamPtr align_ranges(RangeStreamPtr input, std::uint64_t unit, Range bounds);
/// What both maps hold.
RangeStreamPtr intersect_ranges(RangeStreamPtr first, RangeStreamPtr second);
/// What either map holds.
RangeStreamPtr unite_ranges(RangeStreamPtr first, RangeStreamPtr second);

/// Reads a map from front to back, a stretch at a time.
class RangeCursor {
 public:
  explicit RangeCursor(RangeStreamPtr stream) : stream_(std::move(stream)) {}

  /// The first mapped range that ends after `offset`, clipped to start there or later.
  std::optional<Range> first_from(std::uint64_t offset);
  /// The mapped parts of `stretch`. It reads no further ahead than it must.
  std::vector<Range> within(Range stretch);

 private:
  RangeStreamPtr stream_;
  std::optional<Range> current_ = Range{};
};

}  // namespace nvmeext
