#pragma once

#include <atomic>
#include <mutex>

#include "base/monitor.hpp"
#include "base/range_set.hpp"
#include "copy/blocks.hpp"
#include "copy/cost_model.hpp"
#include "copy/task.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// What a block that cannot be read leads to.
enum class BadBlocks {
  fail,  ///< An error that names it.
  list,  ///< It reads as blank, and is listed.
  /// The same; and where the drive itself fails, the reader stops instead of throwing, so that what other
  /// reads have brought can still be stored.
  rescue,
};

/// Which side of a copy is read. A rescue goes past the bad blocks of the source only.
enum class ReadSide { source, destination };

/// What a rescue has to remember from one run to the next, beside how far it has come.
struct RescueState {
  std::vector<Range> unreadable;
  std::vector<Range> rescued;   ///< What is done although it lies after a gap. It is not read again.
  std::vector<Range> suspects;  ///< What was being read when the drive went away.
};

/// Reads a source, and narrows a failed read down to the blocks at fault. A hole under DULBE reads as blank.
/// Callable from several threads at once.
class Reader {
 public:
  Reader(Source& source, Monitor& monitor, BadBlocks policy, ReadSide side = ReadSide::source)
      : source_(source), monitor_(monitor), policy_(policy), side_(side), costs_(source.traits()) {}

  Source& source() const { return source_; }
  bool rescues() const { return policy_ == BadBlocks::rescue; }

  /// Lets add_tasks() read what lies in small gaps, where the source allows it. That must be known to be
  /// sound.
  void allow_reading_gaps();

  Task task(Range range, Blocks into);
  /// For the ordered ranges of one window. Returns the bytes that are read, with any gaps.
  std::uint64_t add_tasks(const std::vector<Range>& ranges, Blocks into, std::vector<Task>& tasks);
  void read(Range range, Blocks into, int ring_errno = 0);

  /// The bad ranges that touch `bounds`, in order.
  std::vector<Range> unreadable(Range bounds = all_bytes) const;
  /// Notes a place that has just given data, to ask later whether the drive is still there.
  void note_readable(std::uint64_t offset) { last_readable_ = offset; }
  /// The bytes of a window that were counted as progress while its reads were narrowed down.
  std::uint64_t take_counted(Range window);

  /// Before the first read.
  void go_on_from(const RescueState& state);
  std::vector<Range> rescued_before(Range bounds) const { return rescued_.within(bounds); }
  /// Such a window must be read alone, so that a second loss of the drive shows which block causes it.
  bool is_suspect(Range window) const { return rescues() && !suspects_.within(window).empty(); }

  /// Ends a rescue. The first cause counts.
  void stop(const Error& cause);
  bool has_stopped() const { return stopped_; }
  /// Throws the cause, if it has stopped.
  void check() const;
  /// What was asked for, but not read because it stopped.
  std::vector<Range> unread(Range bounds = all_bytes) const;
  /// The state once all that was read before `position` is stored, and the first byte that is not.
  std::pair<RescueState, std::uint64_t> state_at(std::uint64_t position, std::uint64_t granule) const;

 private:
  /// Whether it found the cause of `error`, or stopped.
  bool narrow(Range range, Blocks into, const Error& error);
  bool read_or_narrow(Range range, Blocks into);
  bool can_read_again(Range range, Blocks into);
  void read_across(const std::vector<Range>& parts, Blocks into, int ring_errno);
  void read_suspect(Range range, Blocks into);
  void lose(Range range, Blocks into);
  void give_up(Range range, const Error& cause);
  void count(Range range);
  bool is_alive();

  static constexpr std::uint64_t nowhere = UINT64_MAX;

  Source& source_;
  Monitor& monitor_;
  BadBlocks policy_;
  ReadSide side_;
  CostModel costs_;
  std::atomic<bool> reads_gaps_{false};
  RangeSet rescued_;
  RangeSet suspects_;
  std::atomic<std::uint64_t> last_readable_{nowhere};
  std::atomic<bool> stopped_{false};
  std::mutex one_at_a_time_;

  mutable std::mutex mutex_;
  RangeSet unreadable_;
  RangeSet unread_;
  std::map<std::uint64_t, std::uint64_t> counted_;  ///< Lengths, by where they begin.
  std::optional<Error> cause_;
  std::optional<Range> culprit_;
};

}  // namespace nvmeext
