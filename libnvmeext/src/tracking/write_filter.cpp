#include "tracking/write_filter.hpp"

#include <bit>
#include <utility>

namespace nvmeext {
namespace {

/// The parts of `range` that a long list lacks.
std::vector<Range> parts_outside(const std::vector<Range>& list, Range range) {
  const auto first =
      std::partition_point(list.begin(), list.end(), [&](Range each) { return each.end <= range.begin; });
  const auto last =
      std::partition_point(first, list.end(), [&](Range each) { return each.begin < range.end; });
  return complement({first, last}, range);
}

}  // namespace

WriteFilter::WriteFilter(std::uint64_t size_bytes)
    : unit_bytes_(std::max(256 * kib, std::bit_ceil(size_bytes >> 23U))),
      written_(divide_up(size_bytes, unit_bytes_)) {}

std::vector<Range> WriteFilter::set_swap_pages(std::vector<Range> pages) {
  std::vector<Range> former = without(swap_pages_, pages);
  swap_pages_ = std::move(pages);
  return former;
}

std::vector<Range> WriteFilter::after_write(Range range) {
  for_each_unit(range, unit_bytes_, [&](Range part) { written_.at(part.begin / unit_bytes_) = true; });
  return parts_outside(swap_pages_, range);
}

std::vector<Range> WriteFilter::after_discard(Range range) const {
  std::vector<Range> needed;
  for (const Range rest : parts_outside(swap_pages_, range)) {
    std::vector<Range> written;
    for_each_unit(rest, unit_bytes_, [&](Range part) {
      if (written_.at(part.begin / unit_bytes_)) {
        append_merged(written, part);
      }
    });
    for (const Range part : either(parts_outside(free_, rest), written)) {
      needed.push_back(part);
    }
  }
  return needed;
}

}  // namespace nvmeext
