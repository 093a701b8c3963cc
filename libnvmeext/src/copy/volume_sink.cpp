#include "copy/volume_sink.hpp"

#include "base/fail.hpp"

namespace nvmeext {
namespace {

constexpr std::uint64_t longest_unsettled_bytes = 2 * CostModel::largest_unit_bytes;
constexpr std::uint64_t longest_ahead_bytes = 128 * mib;

/// Where the rest of a hole is not known, it counts as long enough to be kept.
std::uint64_t earliest_begin(std::uint64_t offset) {
  return offset - std::min(offset, CostModel::kept_hole_bytes);
}

}  // namespace

VolumeSink::VolumeSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, Monitor& monitor,
                       std::uint64_t start_offset, const HoleRules& rules)
    : rules_(rules),
      zeroer_(zeroer),
      costs_(volume.traits(), rules.keeps_every_hole),
      settled_(start_offset),
      hole_begin_(earliest_begin(start_offset)),
      volume_(volume),
      monitor_(monitor) {
  if (held) {
    held_.emplace(std::move(held));
  }
}

void VolumeSink::check_fits(const Job& job) const {
  if (!volume_.traits().as_destination.takes_any_size && job.window.end > volume_.size()) {
    fail_errno(ENOSPC, "the stream is longer than the {} bytes of {}", volume_.size(), volume_.name());
  }
}

void VolumeSink::write(const Job& job, const std::vector<Range>& ranges, Tasks& tasks) {
  const std::vector<Range> holes = ranges == job.runs ? std::vector<Range>() : without(ranges, job.runs);
  // A hole that was read is zeros already, but its protection information need not pass a check.
  for (const Range hole : job.blocks.has_metadata() ? holes : without(holes, job.mapped)) {
    job.blocks.blank(hole);
  }
  for (const Range run : ranges) {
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
                     .data = job.blocks.data(run),
                     .lane = costs_.write_lane()});
  }
  monitor_.bytes_written += total_size(ranges) - total_size(holes);
  zeroer_.note_filled(total_size(holes));
}

bool VolumeSink::must_clear(Range hole) {
  if (!held_ || !zeroer_.state().may_skip) {
    return held_.has_value();
  }
  const auto first = held_->first_from(hole.begin);
  return first && first->begin < hole.end;
}

bool VolumeSink::is_worth_zeroing_part(Range hole, Range window) const {
  const Range longest{hole.begin == window.begin ? earliest_begin(hole.begin) : hole.begin,
                      hole.end + (hole.end == window.end ? CostModel::kept_hole_bytes : 0)};
  return costs_.is_worth_zeroing(longest, zeroer_.deallocates());
}

void VolumeSink::settle(std::uint64_t offset, Holes& holes, std::uint64_t more_bytes) {
  Range hole{std::exchange(settled_, offset), offset};
  // Once deallocation has been found not to work, what was freed ahead is not trusted.
  if (const Range freed{hole.begin, std::min(hole.end, freed_end_)};
      !freed.empty() && zeroer_.deallocates()) {
    zeroer_.note_cleared(freed);
    hole.begin = freed.end;
  }
  if (!held_ || hole.empty()) {
    return;
  }
  if (must_clear(hole) &&
      !costs_.is_worth_zeroing({hole_begin_, offset + more_bytes}, zeroer_.deallocates())) {
    holes.to_write.push_back(hole);
    return;
  }
  const std::vector<Range> held =
      zeroer_.state().may_skip ? costs_.zeroings(held_->within(hole)) : std::vector{hole};
  holes.to_zero.insert(holes.to_zero.end(), held.begin(), held.end());
  for (const Range empty : complement(held, hole)) {
    zeroer_.skip(empty);
  }
}

bool VolumeSink::free_ahead(const Job& job, const std::vector<Range>& holes, Tasks& tasks) {
  const auto is_small = [&](Range hole) { return costs_.is_cheaper_to_write(hole); };
  if (!zeroer_.deallocates() || job.runs.empty() || !job.left.empty() ||
      std::none_of(holes.begin(), holes.end(), is_small)) {
    return false;
  }
  // The span begins where the writes of earlier jobs have ended, and the engine holds back all later ones.
  const std::uint64_t end =
      std::min(job.window.end + ahead_bytes_, std::max(job.window.end, rules_.expendable_end));
  freed_end_ = std::max(holes.back().end, round_down(costs_.cut_for_zeroing(end), job.blocks.granule()));
  ahead_bytes_ = std::min(2 * ahead_bytes_, longest_ahead_bytes);
  zeroer_.clear_ahead({holes.front().begin, freed_end_}, tasks);
  for (const Range hole : holes) {
    zeroer_.note_cleared(hole);
  }
  return true;
}

void VolumeSink::deliver(Job& job, Tasks& tasks) {
  check_fits(job);
  Holes holes;
  for (const Range run : job.left.empty() ? job.runs : either(job.runs, job.left)) {
    const Range hole{settled_, run.begin};
    if (!hole.empty() && hole.begin > job.window.begin && !costs_.is_worth_skipping(hole)) {
      holes.to_write.push_back(hole);
    } else {
      settle(run.begin, holes);
    }
    hole_begin_ = settled_ = run.end;
  }
  // Among small holes, the one that the window ends in is likely to be small too, and can join this write,
  // unless it could be the start of one that has to be freed.
  const Range tail{settled_, job.window.end};
  const bool among_small_holes = !holes.to_write.empty() && holes.to_write.back().begin > job.window.begin;
  if (among_small_holes && !zeroer_.deallocates() && !tail.empty() && must_clear(tail) &&
      costs_.is_cheaper_to_write(tail)) {
    settle(tail.end, holes);
  } else if (tail.size() >= longest_unsettled_bytes) {
    settle(round_down(costs_.cut_for_zeroing(tail.end), job.blocks.granule()), holes);
  }
  // A window with no data may have no buffer.
  const std::vector<Range> buffered = job.runs.empty() ? std::vector<Range>() : std::vector{job.window};
  const std::vector<Range> apart = without(holes.to_write, buffered);
  const bool frees_first = free_ahead(job, holes.to_zero, tasks);
  Tasks& writes = frees_first ? job.afterwards : tasks;
  write(job, holes.to_write.empty() ? job.runs : either(job.runs, without(holes.to_write, apart)), writes);
  zeroer_.overwrite(apart, writes);
  if (!frees_first) {
    zeroer_.clear(holes.to_zero, tasks);
  }
}

void VolumeSink::flush(std::uint64_t offset) {
  Holes holes;
  settle(offset, holes, offset < volume_.size() ? CostModel::kept_hole_bytes : 0);
  Tasks tasks;
  zeroer_.overwrite(holes.to_write, tasks);
  zeroer_.clear(holes.to_zero, tasks);
  for (const Task& task : tasks) {
    task.run(0);
  }
  zeroer_.audit();
  volume_.flush(offset);
}

void RoundSink::deliver(Job& job, Tasks& tasks) {
  std::vector<Range> holes = without(job.mapped, job.runs);
  std::erase_if(holes, [&](Range hole) { return !is_worth_zeroing_part(hole, job.window); });
  write(job, without(job.mapped, holes), tasks);
  zeroer_.clear(holes, tasks);
}

UpdateSink::UpdateSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, const Layout& layout,
                       const Tuning& tuning, Monitor& monitor, std::uint64_t start_offset,
                       const HoleRules& rules)
    : VolumeSink(volume, nullptr, zeroer, monitor, start_offset, rules),
      mirror_(volume, std::move(held), layout, tuning, monitor, true),
      granule_(layout.granule),
      different_(tuning.slots) {}

void UpdateSink::prepare(Job& job, Tasks& tasks) {
  check_fits(job);
  mirror_.prepare(job, tasks);
}

void UpdateSink::examine(Job& job) {
  different_[job.slot] = without(mirror_.differences(job, granule_), job.left);
}

void UpdateSink::deliver(Job& job, Tasks& tasks) {
  const std::vector<Range>& different = different_[job.slot];
  const bool frees_zeros = rules_.frees_zeros && zeroer_.deallocates();
  if (different.empty() && !frees_zeros) {
    return;
  }
  // It is the source's hole that counts, so that a stale block in a large one is freed.
  std::vector<Range> large_holes = complement(either(job.runs, job.left), job.window);
  std::vector<Range> skipped_holes = large_holes;
  std::erase_if(large_holes,
                [&](Range hole) { return hole != job.window && !is_worth_zeroing_part(hole, job.window); });
  std::erase_if(skipped_holes, [&](Range hole) { return !costs_.is_worth_skipping(hole); });
  const std::vector<Range> to_write = without(different, large_holes);
  const std::vector<Range> kept = either(either(large_holes, job.left), without(skipped_holes, to_write));
  write(job, without(costs_.writes(to_write), kept), tasks);
  const std::vector<Range> no_holes = complement(large_holes, job.window);
  const std::vector<Range> to_zero = without(frees_zeros ? mirror_.held(job) : different, no_holes);
  zeroer_.clear(without(costs_.zeroings(to_zero), no_holes), tasks);
}

}  // namespace nvmeext
