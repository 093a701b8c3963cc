// Ranges of bytes. The library counts in bytes inside, because the two sides of a copy may differ in block
// size and a file may end in the middle of a block.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include <nvmeext/base/extent.hpp>

namespace nvmeext {

constexpr std::uint64_t kib = 1024;
constexpr std::uint64_t mib = 1024 * kib;
constexpr std::uint64_t gib = 1024 * mib;

constexpr std::uint64_t round_down(std::uint64_t value, std::uint64_t unit) { return value - value % unit; }
constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t unit) {
  return value / unit + (value % unit != 0 ? 1 : 0);
}
constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t unit) {
  return divide_up(value, unit) * unit;
}

/// The bytes from `begin` up to, and without, `end`.
struct Range {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  constexpr std::uint64_t size() const { return empty() ? 0 : end - begin; }
  constexpr bool empty() const { return end <= begin; }
  friend bool operator==(const Range&, const Range&) = default;
};

constexpr Range intersection(Range a, Range b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

constexpr Range round_outward(Range range, std::uint64_t unit) {
  return {round_down(range.begin, unit), round_up(range.end, unit)};
}

/// The blocks that a range touches.
constexpr Extent to_extent(Range range, std::uint64_t block_size) {
  return {range.begin / block_size, divide_up(range.end, block_size) - range.begin / block_size};
}

/// Adds a range to a list ordered by `begin`, joining it to the last one if they touch.
inline void append_merged(std::vector<Range>& ranges, Range range) {
  if (range.empty()) {
    return;
  }
  if (!ranges.empty() && range.begin <= ranges.back().end) {
    ranges.back().end = std::max(ranges.back().end, range.end);
  } else {
    ranges.push_back(range);
  }
}

/// The same ranges, ordered and merged.
inline std::vector<Range> normalized(std::vector<Range> ranges) {
  std::sort(ranges.begin(), ranges.end(), [](Range a, Range b) { return a.begin < b.begin; });
  std::vector<Range> merged;
  for (const Range range : ranges) {
    append_merged(merged, range);
  }
  return merged;
}

/// The parts of `whole` that an ordered list leaves out.
inline std::vector<Range> complement(const std::vector<Range>& ranges, Range whole) {
  std::vector<Range> gaps;
  for (const Range range : ranges) {
    append_merged(gaps, intersection({whole.begin, range.begin}, whole));
    whole.begin = std::max(whole.begin, range.end);
  }
  append_merged(gaps, whole);
  return gaps;
}

/// Each range of an ordered list rounded outward, and clipped to `bounds`.
inline std::vector<Range> round_outward(const std::vector<Range>& ranges, std::uint64_t unit, Range bounds) {
  std::vector<Range> rounded;
  for (const Range range : ranges) {
    append_merged(rounded, intersection(round_outward(range, unit), bounds));
  }
  return rounded;
}

/// What either list has.
inline std::vector<Range> either(std::vector<Range> first, const std::vector<Range>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return normalized(std::move(first));
}

/// What the first ordered list has, and the second lacks.
inline std::vector<Range> without(const std::vector<Range>& first, const std::vector<Range>& second) {
  constexpr Range everything{0, UINT64_MAX};
  return complement(either(complement(first, everything), second), everything);
}

/// Calls `visit` for each part of `range` between multiples of `unit`.
template <typename Visit>
void for_each_unit(Range range, std::uint64_t unit, Visit visit) {
  for (std::uint64_t end = round_down(range.begin, unit) + unit; !range.empty();
       range.begin = end, end += unit) {
    visit(Range{range.begin, std::min(end, range.end)});
  }
}

inline std::uint64_t total_size(const std::vector<Range>& ranges) {
  std::uint64_t total = 0;
  for (const Range range : ranges) {
    total += range.size();
  }
  return total;
}

}  // namespace nvmeext
