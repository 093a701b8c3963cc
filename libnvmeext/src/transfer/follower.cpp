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
