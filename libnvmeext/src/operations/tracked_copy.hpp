// --consistent and --cutover: copying what is written meanwhile again, in rounds, and pausing for the last.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"
#include "tracking/stack.hpp"
#include "tracking/write_tracker.hpp"

namespace nvmeext {

inline bool tracks_writes(const WriteOptions& options) { return options.consistent || options.cutover; }
/// Whether the source is allowed to change during the copy.
inline bool accepts_changes(const WriteOptions& options) { return options.live || tracks_writes(options); }

/// Refuses the options that do not go with these.
void check_tracking_options(const WriteOptions& options);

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
};

class TrackedCopy {
 public:
  /// Refuses what cannot work, and begins to follow the writes. It comes before the source is mapped.
  TrackedCopy(Source& source, const WriteOptions& options, Monitor& monitor);

  /// After the first pass. When it returns, the target is the source at one instant, or at rest.
  void run(RoundTarget& target, std::uint64_t granule);

  const Rounds& report() const { return report_; }
  /// Whether a part of the source is on this disk.
  bool lies_in(const std::string& root) const {
    return !ranges_of(tracker_->pieces(), root, all_bytes).empty();
  }

 private:
  void converge(const std::function<void()>& prepare);
  /// False if writes were missed, and so the rounds must go on.
  bool pause_by_freezing();
  void pause_by_cutover();
  void check_still_at_rest();
  std::vector<Range> take();
  enum class Pace { running, frozen, cut_over };
  /// Copies these, and the rest of what take() has begun to give. Returns their cost.
  double copy_round(std::vector<Range> ranges, Pace pace);
  bool make_up_for_loss();
  void refuse_unstoppable_writer(ErrorKind kind) const;

  Source& source_;
  const WriteOptions& options_;
  Monitor& monitor_;
  double max_pause_seconds_;
  Stack stack_;
  std::optional<WriteTracker> tracker_;
  RoundTarget* target_ = nullptr;
  std::uint64_t granule_ = 0;
  Rounds report_;
};

/// Null unless the options ask for it.
std::unique_ptr<TrackedCopy> begin_tracking(Source& source, const WriteOptions& options, Monitor& monitor);

}  // namespace nvmeext
