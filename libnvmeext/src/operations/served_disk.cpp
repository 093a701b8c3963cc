#include "operations/served_disk.hpp"

#include "base/fail.hpp"
#include "operations/guards.hpp"

namespace nvmeext {

ServedDisk::ServedDisk(const Endpoint& endpoint, ReadOptions options, bool live)
    : monitor_(options),
      source_(open_source(with_snapshot_detected(endpoint), monitor_)),
      layout_(layout_for(source_->traits(), false)) {
  if (source_->traits().as_source.sequential) {
    fail(ErrorKind::usage, "{} is a stream, and cannot be read in any order", source_->name());
  }
  check_source_at_rest(*source_, live, monitor_);
  if (live) {
    options.allocation = {AllocationMethod::scan};
  }
  const Survey survey = survey_source(*source_, options.allocation, layout_.granule, false, monitor_);
  for (const RangeStreamPtr map = survey.ranges(); const auto range = map->next();) {
    ranges_.push_back(*range);
  }
  monitor_.deliver_warnings();
}

std::vector<Range> ServedDisk::data_within(Range range) const {
  std::vector<Range> parts;
  auto next = std::partition_point(ranges_.begin(), ranges_.end(),
                                   [&](Range mapped) { return mapped.end <= range.begin; });
  for (; next != ranges_.end() && next->begin < range.end; ++next) {
    parts.push_back(intersection(*next, range));
  }
  return parts;
}

void ServedDisk::read(std::uint64_t offset, MutableBytes data) {
  const Range window{offset, offset + data.size()};
  const Blocks blocks(layout_, window, data);
  const std::vector<Range> parts = data_within(window);
  for (const Range hole : complement(parts, window)) {
    blocks.blank(hole);
  }
  for (const Range part : parts) {
    Reader(*source_, monitor_, BadBlocks::fail).read(part, blocks);
  }
}

}  // namespace nvmeext
