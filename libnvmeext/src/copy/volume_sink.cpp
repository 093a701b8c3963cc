#include "copy/volume_sink.hpp"

#include "base/fail.hpp"

namespace nvmeext {
namespace {

constexpr std::uint64_t longest_unsettled_bytes = 32 * mib;

}  // namespace

VolumeSink::VolumeSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, Monitor& monitor,
                       std::uint64_t start_offset)
    : zeroer_(zeroer), settled_(start_offset), volume_(volume), monitor_(monitor) {
  if (held) {
    held_.emplace(std::move(held));
  }
}

void VolumeSink::check_fits(const Job& job) const {
  if (!volume_.traits().as_destination.takes_any_size && job.window.end > volume_.size()) {
    fail_errno(ENOSPC, "the stream is longer than the {} bytes of {}", volume_.size(), volume_.name());
  }
}

void VolumeSink::write(const Job& job, const std::vector<Range>& runs, Tasks& tasks) {
  for (const Range run : runs) {
    const auto blocking = [this, run, blocks = job.blocks](int ring_errno) {
      if (ring_errno != 0) {
        fail_errno(ring_errno, "cannot write {} at byte {}", volume_.name(), run.begin);
      }
      volume_.write(run.begin, blocks.data(run), blocks.metadata(run));
    };
    tasks.push_back({.run = blocking,
                     .fd = volume_.ring_fd_for(run),
                     .writes = true,
                     .offset = run.begin,
                     .data = job.blocks.data(run)});
  }
  monitor_.bytes_written += total_size(runs);
}

void VolumeSink::settle(std::uint64_t offset, std::vector<Range>& to_zero) {
  const Range hole{std::exchange(settled_, offset), offset};
  if (!held_ || hole.empty()) {
    return;
  }
  const std::vector<Range> held = zeroer_.state().may_skip ? held_->within(hole) : std::vector{hole};
  to_zero.insert(to_zero.end(), held.begin(), held.end());
  for (const Range empty : complement(held, hole)) {
    zeroer_.skip(empty);
  }
}

void VolumeSink::deliver(Job& job, Tasks& tasks) {
  check_fits(job);
  std::vector<Range> to_zero;
  for (const Range run : job.left.empty() ? job.runs : either(job.runs, job.left)) {
    settle(run.begin, to_zero);
    settled_ = run.end;
  }
  if (job.window.end - settled_ >= longest_unsettled_bytes) {
    settle(job.window.end, to_zero);
  }
  write(job, job.runs, tasks);
  zeroer_.clear(to_zero, tasks);
}

void VolumeSink::flush(std::uint64_t offset) {
  std::vector<Range> to_zero;
  settle(offset, to_zero);
  Tasks tasks;
  zeroer_.clear(to_zero, tasks);
  for (const Task& task : tasks) {
    task.run(0);
  }
  zeroer_.audit();
  volume_.flush(offset);
}

void RoundSink::deliver(Job& job, Tasks& tasks) {
  // Zeroing has to be checked afterwards, which is worth it for a large discard alone.
  std::vector<Range> holes = without(job.mapped, job.runs);
  std::erase_if(holes, [](Range hole) { return hole.size() < 256 * kib; });
  write(job, without(job.mapped, holes), tasks);
  zeroer_.clear(holes, tasks);
}

UpdateSink::UpdateSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, const Layout& layout,
                       const Tuning& tuning, Monitor& monitor, std::uint64_t start_offset)
    : VolumeSink(volume, nullptr, zeroer, monitor, start_offset),
      mirror_(volume, std::move(held), layout, tuning, monitor, true),
      granule_(layout.granule) {}

void UpdateSink::prepare(Job& job, Tasks& tasks) {
  check_fits(job);
  mirror_.prepare(job, tasks);
}

void UpdateSink::deliver(Job& job, Tasks& tasks) {
  const std::vector<Range> different = without(mirror_.differences(job, granule_), job.left);
  const std::vector<Range> new_holes = without(different, job.runs);
  write(job, without(different, new_holes), tasks);
  zeroer_.clear(new_holes, tasks);
}

}  // namespace nvmeext
