#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include <nvmeext/base/error.hpp>

#include "base/monitor.hpp"
#include "host/mapping.hpp"
#include "tracking/command_watch.hpp"
#include "tracking/dirty_ranges.hpp"
#include "tracking/queued_discards.hpp"
#include "tracking/trace_instance.hpp"
#include "tracking/write_filter.hpp"

namespace nvmeext {

/// Follows the writes to a block device, as the disks under it complete them. A write that is marked when it
/// is issued could be copied again before it lands.
class WriteTracker {
 public:
  /// Refuses a device whose writes cannot be seen. `name` is for messages.
  WriteTracker(std::string directory, std::string name);
  WriteTracker(const WriteTracker&) = delete;
  WriteTracker& operator=(const WriteTracker&) = delete;
  ~WriteTracker();

  const std::vector<Piece>& pieces() const { return pieces_; }

  /// Writes to these are no longer noted. What was among them before, and is not now, counts as written.
  void leave_out_swap(std::vector<Range> pages);
  /// Discards of this free space are no longer noted, except where it has been written.
  void leave_out_discards(std::vector<Range> free);

  // These fail once something has happened that no comparing makes good, such as a passthrough write.

  /// What has been written since it was last taken, in order. If that is much, a part, and has_more() says
  /// so.
  std::vector<Range> take();
  bool has_more();
  /// Of what is waiting; 0 if nothing is.
  double waiting_cost();
  /// Whether, at one instant during the call, no write was in flight and none had come since take().
  bool is_settled();
  /// Why writes may have been missed since the last call; "" if none can have been.
  std::string take_loss();
  /// Fails if the device has gained a path, or has been moved or resized. It is slow.
  void check_layout();

 private:
  using Queue = RequestQueue;

  std::vector<Queue> find_queues();
  void number_queues();
  std::set<std::uint32_t> find_discard_entries();
  void enable_events();
  void outwait_earlier_discards();
  bool disks_idle() const;
  std::optional<std::uint64_t> counted_sectors(const Queue& queue) const;
  /// Null if the event is another disk's.
  Queue* queue_of(const TraceEvent& event, Bytes record);
  void take_record(Bytes record);
  void take_completion(Bytes record);
  void mark(const std::string& root, Range range, bool is_discard);
  void count_discards(const std::function<void()>& read_records);
  /// With the lock held.
  void drain();
  void collect();
  void lose(const std::string& why);
  void doom(const std::string& why);

  std::string directory_;
  std::string name_;
  std::vector<Piece> pieces_;
  /// Multipath devices, which pass requests on to the queues: their directories, by the root of their place.
  std::map<std::string, std::string> heads_;
  /// Where discards are queued that may be joined later. Under multipath that is the head.
  std::map<std::uint32_t, Place> discard_entries_;
  std::vector<Queue> queues_;
  /// Indexes into that, by device number. The hidden paths of a namespace all count as its first.
  std::map<std::uint32_t, std::size_t> numbers_;
  TraceInstance instance_;
  TraceEvent completed_, discard_queued_, issued_, rerouted_;

  std::mutex mutex_;
  DirtyRanges dirty_;
  WriteFilter filter_;
  std::map<std::string, QueuedDiscards> discards_;  ///< By the root of their place.
  Stopwatch since_discard_;
  CommandWatch commands_;
  std::uint64_t lost_records_ = 0;
  std::string loss_;
  std::optional<Error> failure_;
  std::atomic<bool> closing_{false};
  std::thread thread_;
};

}  // namespace nvmeext
