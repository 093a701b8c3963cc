#include "transfer/follower.hpp"

#include <unistd.h>

#include "allocation/layers_in_use.hpp"
#include "base/fail.hpp"
#include "base/units.hpp"
#include "checks/refusals.hpp"
#include "device/sharing.hpp"
#include "formats/partitions.hpp"
#include "tracking/btrfs_work.hpp"
#include "tracking/freezer.hpp"

namespace nvmeext {
namespace {

const Footprint& followable_footprint(const Source& source, const AnyOptions& options,
                                      const Wording& wording) {
  if (!can_follow_writes(source.traits())) {
    fail(ErrorKind::unsupported, "{} follows the writes to a block device, and {} is not read as one",
         wording.option(options.consistent ? "consistent" : "cutover"), source.name());
  }
  return source.traits().footprint;
}

}  // namespace

Follower::Follower(Source& source, const AnyOptions& options, Monitor& monitor)
    : source_(source),
      options_(options),
      monitor_(monitor),
      max_pause_seconds_(options.max_pause_ms != 0 ? options.max_pause_ms / 1000.0 : 1),
      stack_(followable_footprint(source, options, monitor.wording())),
      mirrors_(stack_) {
  if (const auto& space = source.traits().nvme.space) {
    if (const auto others = foreign_controllers(*space); !others) {
      monitor.warn(
          fmt::format("{} can be shared, and does not say with whom; writes by another host are not seen",
                      source.name()));
    } else if (!others->empty()) {
      fail(
          ErrorKind::refused,
          "{} is attached to controller {} too, which this host does not drive, so writes through that cannot be seen; detach it",
          source.name(), others->front());
    }
  }
  if (options.consistent) {
    const std::vector<File> folders = stack_.open_file_systems();
    if (std::vector<Obstacle> all = running_btrfs_work(folders); !all.empty()) {
      const std::vector<Obstacle> others = find_obstacles(stack_);
      all.insert(all.end(), others.begin(), others.end());
      fail(ErrorKind::refused, "freezing {} now could block its writers for a long time: {}", source.name(),
           describe(all));
    }
    refuse_unstoppable_writer(ErrorKind::refused);
    warn_of_weak_guardian(folders, monitor);
  }
  tracker_.emplace(source.traits().footprint.directory, source.name());
  if (options.consistent) {
    leave_out_swap();
    note_unfrozen_mounts();
    unfrozen_.reset();
  }
}

std::vector<Range> Follower::mounted_free_space() {
  std::vector<Range> free = find_free_space_in_use(stack_);
  if (!std::exchange(has_free_space_, true)) {
    tracker_->leave_out_discards(free);
  }
  return free;
}

void Follower::refuse_unstoppable_writer(ErrorKind kind) const {
  if (const std::string writer = options_.consistent ? stack_.unstoppable_writer() : ""; !writer.empty()) {
    fail(kind, "freezing cannot stop all writes to {}: {}. With {}, a command of yours stops them",
         source_.name(), writer, monitor_.wording().option("cutover"));
  }
}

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

/// A cut-over promises all of the source as the command left it, so there swap is followed like other data.
bool Follower::leave_out_swap() {
  std::vector<Range> pages =
      options_.consistent ? stack_.swap_pages(tracker_->pieces()) : std::vector<Range>();
  if (pages == swap_pages_) {
    return true;
  }
  tracker_->leave_out_swap(pages);
  swap_pages_ = std::move(pages);
  return false;
}

void Follower::check_mirrors() const {
  if (const std::string why = mirrors_.lost_member(); !why.empty()) {
    fail(ErrorKind::io, "{}, so a copy of {} would be out of date; copy the array or another member", why,
         source_.name());
  }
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

std::vector<Range> Follower::take() {
  const std::vector<Range> written = tracker_->take();
  if (unfrozen_) {
    unfrozen_->note_writes(written);
  }
  if (const std::vector<Range> doubted = skipped_.after_writes(written); !doubted.empty()) {
    monitor_.warn(fmt::format(
        "a partition of {} is written although it was not seen to be in use, so its free space is copied too",
        source_.name()));
    owed_ = either(std::move(owed_), doubted);
  }
  return round_outward(written, granule_, {0, source_.size()});
}

void Follower::note_skipped_space() {
  const Survey& survey = target_->survey();
  std::vector<Range> partitions;
  partitions.reserve(survey.partitions.size());
  for (const PartitionUse& partition : survey.partitions) {
    partitions.push_back(range_of(partition));
  }
  skipped_ = SkippedSpace(survey.skipped, survey.mounted_free, partitions);
  owed_.clear();
}

/// A file system answers while it changes, so one answer may be wrong. Two are hardly wrong at the same
/// place.
void Follower::check_map_again() {
  if (skipped_.relies_on_mounts()) {
    owed_ = either(std::move(owed_), skipped_.after_second_answer(mounted_free_space()));
  }
}

void Follower::copy_owed(Pace pace) {
  while (!owed_.empty()) {
    copy_round(round_outward(std::exchange(owed_, {}), granule_, {0, source_.size()}), pace);
  }
}

bool Follower::wait_for_btrfs() {
  for (bool waited = false; options_.consistent; waited = true) {
    const std::string work = describe(running_btrfs_work(stack_.open_file_systems()));
    if (work.empty()) {
      return waited;
    }
    monitor_.warn("the pause has to wait, because " + work);
    monitor_.tick(true);
    usleep(100000);
  }
  return false;
}

double Follower::copy_round(std::vector<Range> ranges, Pace pace) {
  const bool paused = pace == Pace::frozen || pace == Pace::cut_over;
  monitor_.round = ++report_.count;
  double cost = 0;
  for (;; ranges = take()) {
    const bool last = !tracker_->has_more();
    cost += cost_of(ranges);
    report_.bytes_copied_again += total_size(ranges);
    monitor_.begin_phase(paused ? "pause" : pace == Pace::standby ? "standby" : "round", total_size(ranges));
    monitor_.tick(true);
    if (!ranges.empty()) {
      target_->copy(ranges, paused);
    }
    if (pace != Pace::frozen) {
      target_->finish();
    }
    if (last) {
      return cost;
    }
  }
}

bool Follower::make_up_for_loss() {
  const std::string loss = tracker_->take_loss();
  if (loss.empty()) {
    return false;
  }
  monitor_.warn(fmt::format("writes to {} may have been missed, because {}", source_.name(), loss));
  // Which free space was written is no longer known.
  tracker_->leave_out_discards({});
  // The pass reads all that is waiting anyway.
  do {
    tracker_->take();
  } while (tracker_->has_more());
  ++report_.comparing_passes;
  const auto give_up = [&](const char* why) {
    fail(ErrorKind::io, "writes to {} were missed ({}), {}; try again under a lighter load", source_.name(),
         loss, why);
  };
  if (!losses_.allows_another()) {
    give_up("also after comparing it with the copy");
  }
  if (!target_->compare_all()) {
    if (!options_.standby) {
      give_up("and a snapshot cannot be compared with it");
    }
    // A standby is not cheaply begun again, so all of the source becomes a round.
    copy_round({{0, source_.size()}}, Pace::running);
  }
  note_skipped_space();
  return true;
}

RoundTiming Follower::running_round(Pace pace) {
  const Stopwatch clock;
  // A standby leaves the writers' caches alone.
  if (pace != Pace::standby) {
    stack_.sync();
  }
  const double cost = copy_round(take(), pace);
  return {clock.seconds(), cost, tracker_->waiting_cost()};
}

void Follower::stand_by() {
  constexpr double check_interval_seconds = 60;
  Pace pace = Pace::running;
  Stopwatch since_check;
  double rest_seconds = 0;
  for (Stopwatch rested; !options_.standby();) {
    monitor_.tick();
    if (rested.seconds() < rest_seconds) {
      usleep(20000);
      continue;
    }
    // What would end the copy should do so now, and not in the maintenance window.
    if (since_check.seconds() > check_interval_seconds) {
      tracker_->check_layout();
      check_mirrors();
      target_->check_source();
      since_check = {};
    }
    if (make_up_for_loss()) {
      pace = Pace::running;
    } else if (pace == Pace::standby) {
      losses_.note_caught_up();
    }
    leave_out_swap();
    owed_ = either(std::move(owed_), skipped_.take_surplus());
    copy_owed(pace);
    rest_seconds = standby_rest_seconds(running_round(pace), max_pause_seconds_);
    if (rest_seconds > 0 && std::exchange(pace, Pace::standby) != Pace::standby) {
      // The next round is the first to show the phase.
      rest_seconds = 0;
    }
    rested = {};
  }
}

/// `prepare` may be slow, so one more round follows it.
void Follower::converge(const std::function<void()>& prepare) {
  Convergence convergence(max_pause_seconds_);
  bool prepared = false;
  for (;;) {
    if (make_up_for_loss()) {
      convergence.forget_best();
      prepared = false;
    }
    if (wait_for_btrfs()) {
      convergence.forget_best();
    }
    leave_out_swap();
    copy_owed(Pace::running);
    const std::uint64_t before = report_.bytes_copied_again;
    const RoundTiming round = running_round(Pace::running);
    const Convergence::Verdict verdict = convergence.after(round);
    if (verdict == Convergence::Verdict::short_enough) {
      if (std::exchange(prepared, true) && owed_.empty()) {
        return;
      }
      target_->check_source();
      prepare();
      check_map_again();
    } else if (verdict == Convergence::Verdict::hopeless) {
      fail(ErrorKind::io,
           "the rounds do not shrink to a pause of {}: the last copied {} in {}, so it stops {}. "
           "Slow the writers down, raise {} to {} or more, or {}",
           format_duration(max_pause_seconds_), format_size(report_.bytes_copied_again - before),
           format_duration(round.seconds),
           report_.pause_seconds == 0 ? "without pausing" : "without another pause",
           monitor_.wording().option("max_pause_ms"), format_duration(2 * convergence.best_seconds()),
           options_.rate_limit_bytes != 0 ? "raise " + monitor_.wording().option("rate_limit_bytes")
                                          : "use a faster destination");
    }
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

void Follower::run(RoundTarget& target, std::uint64_t granule) {
  target_ = &target;
  granule_ = granule;
  note_skipped_space();
  if (options_.standby) {
    stand_by();
  }
  if (options_.cutover) {
    pause_by_cutover();
  } else {
    while (!pause_by_freezing()) {
    }
  }
  tracker_->check_layout();
  check_still_at_rest();
  check_mirrors();
  if (report_.pause_seconds > max_pause_seconds_) {
    monitor_.warn(fmt::format("the pause took {}, more than the {} that was aimed for",
                              format_duration(report_.pause_seconds), format_duration(max_pause_seconds_)));
  }
}

}  // namespace nvmeext
