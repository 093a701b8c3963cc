// The two ways in which a Follower ends its rounds: a freeze, and a cut-over.
#include <unistd.h>

#include "base/fail.hpp"
#include "base/units.hpp"
#include "tracking/freezer.hpp"
#include "transfer/follower.hpp"

namespace nvmeext {

/// A program such as fdisk or udev may have the source open for a moment, and is not worth the copy so far.
void Follower::outwait_obstacles() {
  constexpr double patience_seconds = 60;
  for (const Stopwatch waited; waited.seconds() < patience_seconds; usleep(200000)) {
    check_mirrors();
    stack_ = Stack(source_.traits().footprint);
    const std::string obstacles = stack_.unstoppable_writer();
    if (obstacles.empty()) {
      return;
    }
    monitor_.warn("the pause has to wait, because " + obstacles);
    monitor_.tick(true);
  }
  refuse_unstoppable_writer(ErrorKind::io);
}

void Follower::note_unfrozen_mounts() {
  for (const std::string& point : unfrozen_.emplace(stack_).fat_points()) {
    monitor_.warn(
        fmt::format("the FAT at {} is mounted, so its dirty flag is set in the copy; fsck clears it", point));
  }
}

bool Follower::was_disturbed() {
  constexpr std::uint32_t most_pauses = 5;
  const std::string why = unfrozen_ ? describe(unfrozen_->find_disturbances()) : "";
  unfrozen_.reset();
  if (why.empty()) {
    return false;
  }
  if (++disturbed_pauses_ == most_pauses) {
    fail(ErrorKind::io, "{} was not at rest in any of {} pauses: {}", source_.name(), most_pauses, why);
  }
  monitor_.warn("the pause is repeated, because " + why);
  for (const Stopwatch waited; waited.seconds() < disturbed_pauses_; usleep(20000)) {
    monitor_.tick();
  }
  return true;
}

/// md marks an array clean a moment after its last write.
void Follower::wait_for_clean_mirrors() {
  for (const Stopwatch waited; mirrors_.any_marked_dirty(); usleep(2000)) {
    if (waited.seconds() > 5) {
      monitor_.warn(
          fmt::format("md has not marked the array on {} clean, so it will resync the copy", source_.name()));
      return;
    }
    monitor_.tick();
  }
}

bool Follower::pause_by_freezing() {
  const double deadline_seconds = std::max(10.0, 4 * max_pause_seconds_);
  std::optional<Freezer> freezer;
  converge([&] {
    tracker_->check_layout();
    freezer.reset();
    unfrozen_.reset();
    outwait_obstacles();
    note_unfrozen_mounts();
    freezer.emplace(stack_.open_file_systems(), deadline_seconds, monitor_);
  });
  if (wait_for_btrfs()) {
    return false;
  }
  monitor_.begin_phase("pause", std::nullopt);
  monitor_.tick(true);
  const Stopwatch clock;
  const std::uint32_t rounds_before = report_.count;
  Stopwatch last_round;
  UnfrozenMounts& unfrozen = unfrozen_.value();
  bool is_first_step = true;
  bool swap_is_same = true;
  const auto step = [&] {
    if (std::exchange(is_first_step, false)) {
      unfrozen.sync_fat();
    }
    if (std::vector<Range> ranges = take(); !ranges.empty() || tracker_->has_more()) {
      last_round = {};
      copy_round(std::move(ranges), Pace::frozen);
    }
    // What is owed may be far too much for a pause.
    if (!owed_.empty() || unfrozen.was_written()) {
      return true;
    }
    // A FAT is at rest if syncing it writes nothing. Frozen is not silent either: discards go on.
    unfrozen.expect_quiet();
    unfrozen.sync_fat();
    if (!tracker_->is_settled()) {
      return false;
    }
    swap_is_same = leave_out_swap();
    return true;
  };
  const auto why_late = [&] {
    const std::uint32_t rounds = report_.count - rounds_before;
    const std::string limit = format_duration(deadline_seconds);
    if (rounds != 0 && last_round.seconds() > deadline_seconds / 2) {
      return fmt::format("{} has not taken the last round within {}: it has stalled, or is too slow",
                         target_->name(), limit);
    }
    return rounds == 1
               ? fmt::format("freezing {} left too little of {} for the last round", source_.name(), limit)
               : fmt::format("{} is still written after {} of pause", source_.name(), limit);
  };
  const bool held = freezer && freezer->hold(step, why_late);
  report_.pause_seconds = std::max(report_.pause_seconds, clock.seconds());
  target_->finish();
  const bool disturbed = was_disturbed();
  return !make_up_for_loss() && held && owed_.empty() && swap_is_same && !disturbed;
}

void Follower::pause_by_cutover() {
  converge([&] {
    tracker_->check_layout();
    check_mirrors();
    stack_ = Stack(source_.traits().footprint);
  });
  monitor_.begin_phase("pause", std::nullopt);
  monitor_.tick(true);
  const Stopwatch clock;
  options_.cutover();
  stack_.sync();
  wait_for_clean_mirrors();
  // What the command has set going may take a moment to land.
  std::vector<Range> ranges = take();
  for (const Stopwatch waited; !tracker_->has_more() && !tracker_->is_settled() && waited.seconds() < 0.5;
       usleep(1000)) {
    ranges = either(std::move(ranges), take());
  }
  const Stopwatch quiet;
  if (!make_up_for_loss()) {
    copy_round(std::move(ranges), Pace::cut_over);
    copy_owed(Pace::cut_over);
  }
  const std::string writer = stack_.any_writer();
  if (!writer.empty()) {
    monitor_.warn(
        fmt::format("after the cut-over, {}; the copy equals the source only until that writes", writer));
  }
  for (; quiet.seconds() < (writer.empty() ? 0.2 : 2); usleep(2000)) {
    monitor_.tick();
  }
  report_.pause_seconds = clock.seconds();
}

void Follower::check_still_at_rest() {
  if (!options_.cutover) {
    return;
  }
  stack_.sync();
  // What is in flight may be a neighbour's.
  bool settled = tracker_->is_settled();
  for (const Stopwatch clock; !settled && clock.seconds() < 5; usleep(200)) {
    // md goes on clearing bits in its bitmap for seconds after the last write.
    if (std::vector<Range> ranges = take(); !ranges.empty()) {
      if (tracker_->has_more() ||
          !without(ranges, round_outward(mirrors_.records(), std::max(granule_, 4 * kib), all_bytes))
               .empty()) {
        break;
      }
      copy_round(std::move(ranges), Pace::cut_over);
    }
    settled = tracker_->is_settled();
  }
  if (!settled || !tracker_->take_loss().empty()) {
    fail(ErrorKind::io,
         "{} is still written after the cut-over, so the copy is not equal to it; the command must stop "
         "every writer, and should unmount",
         source_.name());
  }
}

}  // namespace nvmeext
