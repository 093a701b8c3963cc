#include "copy/range_checks.hpp"

#include <array>

#include "base/fail.hpp"

namespace nvmeext {

RangeChecks::RangeChecks(const std::vector<RangeChecksum>& checksums, Reader& reader, const Layout& layout,
                         std::uint64_t offset, Monitor& monitor)
    : checksums_(checksums), reader_(reader) {
  while (index_ < checksums_.size() && checksums_[index_].range.end <= offset) {
    ++index_;
  }
  // A rescue reads nothing twice.
  if (index_ < checksums_.size() && checksums_[index_].range.begin < offset && reader.rescues()) {
    monitor.warn(fmt::format(
        "the copy resumes at byte {}, inside a range of the map file, so that range's checksum is not checked",
        offset));
    ++index_;
  }
  if (index_ == checksums_.size()) {
    return;
  }
  const WindowPool pool(layout, {.slots = 1, .window_bytes = mib});
  for_each_unit({checksums_[index_].range.begin, offset}, mib, [&](Range part) {
    monitor.tick();
    const Range whole = round_outward(part, layout.block_size);
    const Blocks blocks = pool.blocks(0, whole);
    reader_.read(whole, blocks);
    feed({part}, blocks, part);
  });
}

void RangeChecks::feed(const std::vector<Range>& data, const Blocks& blocks, Range stretch) {
  static const std::array<std::uint8_t, 16384> zeros{};
  if (!hasher_) {
    hasher_.emplace(checksums_[index_].algorithm);
  }
  const auto pad_to = [&](std::uint64_t end) {
    for_each_unit({stretch.begin, end}, zeros.size(),
                  [&](Range part) { hasher_->add(Bytes(zeros).first(part.size())); });
  };
  for (const Range run : data) {
    if (const Range part = intersection(run, stretch); !part.empty()) {
      pad_to(part.begin);
      hasher_->add(blocks.data(part));
      stretch.begin = part.end;
    }
  }
  pad_to(stretch.end);
}

void RangeChecks::close_range() {
  const auto& [range, algorithm, digest] = checksums_[index_++];
  const bool complete =
      reader_.unreadable(range).empty() && reader_.rescued_before(range).empty() && !reader_.has_stopped();
  if (std::exchange(hasher_, std::nullopt)->finish() != digest && complete && !failure_) {
    failure_ = Error(ErrorKind::damaged,
                     fmt::format("bytes {} to {} of {} fail the {} checksum that the map has for them",
                                 range.begin, range.end - 1, reader_.source().name(), algorithm));
  }
  if (!reader_.rescues()) {
    finish();
  }
}

void RangeChecks::add(const Job& job) {
  while (index_ < checksums_.size() && checksums_[index_].range.begin < job.window.end) {
    const Range range = checksums_[index_].range;
    feed(job.runs, job.blocks, intersection(range, job.window));
    if (range.end > job.window.end) {
      break;
    }
    close_range();
  }
}

void RangeChecks::finish() const {
  if (failure_) {
    throw Error(*failure_);
  }
}

}  // namespace nvmeext
