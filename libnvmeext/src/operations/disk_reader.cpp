#include "operations/disk_reader.hpp"

#include "base/fail.hpp"
#include "checks/refusals.hpp"
#include "copy/reader.hpp"
#include "operations/released.hpp"
#include "transfer/context.hpp"
#include "transfer/input.hpp"

namespace nvmeext {

struct DiskReader::State {
  State(const Endpoint& endpoint, const AnyOptions& options)
      : context({operation::read, with_snapshot_detected(endpoint), std::nullopt, options}),
        input(open_input(context.source, monitor, MapDetail::exact)),
        layout(layout_for(source->traits(), false)) {}

  std::vector<Range> data_within(Range range) const {
    std::vector<Range> parts;
    auto next = std::partition_point(ranges.begin(), ranges.end(),
                                     [&](Range mapped) { return mapped.end <= range.begin; });
    for (; next != ranges.end() && next->begin < range.end; ++next) {
      append_merged(parts, intersection(*next, range));
    }
    return parts;
  }

  Range checked(std::uint64_t offset, std::uint64_t size_bytes) const {
    if (offset > source->size() || size_bytes > source->size() - offset) {
      fail(ErrorKind::usage, "{} bytes at byte {} pass the end of {}", size_bytes, offset, source->name());
    }
    return {offset, offset + size_bytes};
  }

  /// After a read, because a file's time and a device's counts move no later than its write ends.
  void check_unchanged() const {
    if (!context.options.live && !source->watch().changed().empty()) {
      fail(ErrorKind::io, "{} has changed since it was opened; {} accepts that", source->name(),
           monitor.wording().option("live"));
    }
  }

  Context context;
  Monitor& monitor = context.monitor;
  std::unique_ptr<Input> input;
  Source* source = &input->source();
  Layout layout;
  std::vector<Range> ranges;
};

DiskReader DiskReaderFactory::open(const Endpoint& source, const AnyOptions& options) {
  DiskReader reader;
  reader.state_ = std::make_unique<DiskReader::State>(source, options);
  DiskReader::State& state = *reader.state_;
  Source& opened = *state.source;
  if (opened.traits().as_source.sequential) {
    fail(ErrorKind::usage, "{} is a stream, so it can be read only from start to end", opened.name());
  }
  check_source_at_rest(opened, options.live, state.monitor);
  const Survey survey = state.input->survey(
      {options.live ? AllocationOptions{AllocationMethod::scan} : options.allocation, state.layout.granule});
  for (const RangeStreamPtr map = survey.ranges(); const auto range = map->next();) {
    state.ranges.push_back(*range);
  }
  state.monitor.deliver_warnings();
  return reader;
}

DiskReader::DiskReader() = default;

DiskReader::DiskReader(const Endpoint& source, const ReadOptions& options, bool live) {
  AnyOptions all = widened(options);
  all.live = live;
  *this = DiskReaderFactory::open(source, all);
}

DiskReader::DiskReader(DiskReader&& other) noexcept = default;
DiskReader& DiskReader::operator=(DiskReader&& other) noexcept = default;
DiskReader::~DiskReader() = default;

const EndpointInfo& DiskReader::info() const { return state_->source->traits().info; }

std::vector<DiskReader::Part> DiskReader::data_within(std::uint64_t offset, std::uint64_t size_bytes) const {
  std::vector<Part> parts;
  for (const Range part : state_->data_within(state_->checked(offset, size_bytes))) {
    parts.push_back({part.begin, part.size()});
  }
  state_->check_unchanged();
  return parts;
}

void DiskReader::read(std::uint64_t offset, std::span<std::uint8_t> data) const {
  const Range window = state_->checked(offset, data.size());
  const Blocks blocks(state_->layout, window, data);
  const std::vector<Range> parts = state_->data_within(window);
  for (const Range hole : complement(parts, window)) {
    blocks.blank(hole);
  }
  for (const Range part : parts) {
    Reader(*state_->source, state_->monitor, BadBlocks::fail).read(part, blocks);
  }
  state_->check_unchanged();
}

}  // namespace nvmeext
