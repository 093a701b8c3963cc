// Telling passthrough commands that change data from those that do not.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "base/bytes.hpp"

namespace nvmeext {

/// A driver's trace shows each command's opcode, but not whether it is passthrough. The block layer's shows
/// that, but not the opcode. One task causes both events of a request, so for ordinary writes a task has as
/// many of one as of the other, whatever else it dispatches. A passthrough write leaves a command over.
class PassthroughLedger {
 public:
  /// The driver has prepared a command that changes data.
  void add_command(std::uint64_t task) { ++tasks_[task].commands_over; }
  /// The block layer has issued an ordinary request that changes data.
  void add_request(std::uint64_t task) { --tasks_[task].commands_over; }
  /// The task has issued a passthrough command, or may have.
  void suspect(std::uint64_t task);

  /// Call it after each reading of all processors' events, with a clock's time. It forgets what is settled.
  void review(double now_seconds);
  /// The tasks that are not cleared yet. One that was only caught between its two events clears within a few
  /// reviews.
  std::set<std::uint64_t> suspects() const;
  bool has_command_over(std::uint64_t task) const {
    const auto found = tasks_.find(task);
    return found != tasks_.end() && found->second.commands_over > 0;
  }
  std::size_t task_count() const { return tasks_.size(); }

 private:
  struct Task {
    std::int64_t commands_over = 0;
    int reviews_to_clear = 0;
    std::optional<double> uneven_since_seconds;
  };

  std::map<std::uint64_t, Task> tasks_;
};

/// False only for the commands that are known to leave a disk's data alone, including ATA commands within.
bool scsi_command_may_write(Bytes command);

}  // namespace nvmeext
