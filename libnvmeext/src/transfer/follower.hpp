// A copy of a busy source: copying what is written meanwhile again, in rounds, and pausing for the last.
#pragma once

#include "base/monitor.hpp"
#include "copy/survey.hpp"
#include "endpoint/source.hpp"
#include "options/option_table.hpp"
#include "tracking/mirrors.hpp"
#include "tracking/skipped_space.hpp"
#include "tracking/stack.hpp"
#include "tracking/unfrozen_mounts.hpp"
#include "tracking/write_tracker.hpp"
#include "transfer/pacing.hpp"

namespace nvmeext {

/// Where the rounds go.
class RoundTarget {
 public:
  virtual ~RoundTarget() = default;

  /// Copies these ranges again. Within the pause there is no rate limit, and `finish` does not follow each.
  virtual void copy(const std::vector<Range>& ranges, bool paused) = 0;
  /// Flushes, and verifies if that was asked for, what was copied since the last call.
  virtual void finish() = 0;
  /// Makes the copy right wherever the source differs from it. False if it cannot be read back.
  virtual bool compare_all() = 0;
  /// Fails if the source has changed in a way that no round can make up for.
  virtual void check_source() = 0;
  /// The map of the last pass over all of the source.
  virtual const Survey& survey() const = 0;
  virtual std::string name() const = 0;
};

class Follower {
 public:
  /// Refuses what cannot work, and begins to follow the writes. It comes before the source is mapped.
  Follower(Source& source, const AnyOptions& options, Monitor& monitor);

  /// After the first pass. When it returns, the target is the source at one instant, or at rest.
  void run(RoundTarget& target, std::uint64_t granule);

  const Rounds& report() const { return report_; }
  /// What mounted file systems, swap and LVM have free. The first answer is taken to be left out of the copy.
  std::vector<Range> mounted_free_space();
  /// Whether a part of the source is on this disk.
  bool lies_in(const std::string& root) const {
    return !ranges_of(tracker_->pieces(), root, all_bytes).empty();
  }

 private:
  enum class Pace { running, standby, frozen, cut_over };

  void stand_by();
  /// One round while the writers run.
  RoundTiming running_round(Pace pace);
  void converge(const std::function<void()>& prepare);
  /// False if the rounds must go on, as when writes were missed.
  bool pause_by_freezing();
  void pause_by_cutover();
  void check_still_at_rest();
  std::vector<Range> take();
  /// Copies these, and the rest of what take() has begun to give. Returns their cost.
  double copy_round(std::vector<Range> ranges, Pace pace);
  bool make_up_for_loss();
  void note_skipped_space();
  void check_map_again();
  void copy_owed(Pace pace);
  /// Whether there was anything to wait for.
  bool wait_for_btrfs();
  void refuse_unstoppable_writer(ErrorKind kind) const;
  void outwait_obstacles();
  void note_unfrozen_mounts();
  /// Whether the pause has to be repeated because of those.
  bool was_disturbed();
  /// Whether the pages are the same as at the last call.
  bool leave_out_swap();
  void check_mirrors() const;
  void wait_for_clean_mirrors();

  Source& source_;
  const AnyOptions& options_;
  Monitor& monitor_;
  double max_pause_seconds_;
  Stack stack_;
  Mirrors mirrors_;
  std::optional<UnfrozenMounts>
      unfrozen_;  ///< Only around a pause, since it keeps them from being unmounted.
  std::uint32_t disturbed_pauses_ = 0;
  std::vector<Range> swap_pages_;
  bool has_free_space_ = false;
  std::optional<WriteTracker> tracker_;
  RoundTarget* target_ = nullptr;
  std::uint64_t granule_ = 0;
  SkippedSpace skipped_;
  std::vector<Range> owed_;  ///< Space that was left out as free, and must be copied after all.
  LossLimit losses_;
  Rounds report_;
};

}  // namespace nvmeext
