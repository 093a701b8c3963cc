#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include <nvmeext/base/error.hpp>

#include "base/monitor.hpp"
#include "host/mapping.hpp"
#include "tracking/dirty_ranges.hpp"
#include "tracking/queued_discards.hpp"
#include "tracking/trace_instance.hpp"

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
  struct Queue {
    std::string directory;
    std::uint32_t number = 0;  ///< As the kernel has it inside.
    Place place;
    bool joins_discards = false;
    std::uint64_t counted_sectors = 0;  ///< By the disk's statistics, at the last loss.
    std::uint64_t traced_sectors = 0;
  };

  std::vector<Queue> find_queues();
  std::set<std::uint32_t> find_discard_entries();
  void enable_events();
  void outwait_earlier_discards();
  bool disks_idle() const;
  std::vector<Queue>::iterator queue_of(const TraceEvent& event, Bytes record);
  void take_record(Bytes record);
  void take_completion(Bytes record);
  void mark(const std::string& root, Range range);
  void count_discards(const std::function<void()>& read_records);
  /// With the lock held.
  void drain();
  void collect();
  void lose(const std::string& why);
  void doom(const std::string& why);

  std::string directory_;
  std::string name_;
  std::vector<Piece> pieces_;
  std::set<std::uint32_t> heads_;  ///< Multipath devices, which pass requests on to the queues.
  /// Where discards are queued that may be joined later. Under multipath that is the head.
  std::map<std::uint32_t, Place> discard_entries_;
  std::vector<Queue> queues_;
  TraceInstance instance_;
  TraceEvent completed_, discard_queued_, addressless_, nvme_command_, rerouted_;

  std::mutex mutex_;
  DirtyRanges dirty_;
  std::map<std::string, QueuedDiscards> discards_;  ///< By the root of their place.
  Stopwatch since_discard_;
  std::set<std::uint64_t> tasks_that_write_, tasks_that_pass_through_;
  std::uint64_t lost_records_ = 0;
  std::string loss_;
  std::optional<Error> failure_;
  std::atomic<bool> closing_{false};
  std::thread thread_;
};

}  // namespace nvmeext
