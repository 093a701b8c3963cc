#pragma once

#include "base/monitor.hpp"
#include "tracking/passthrough.hpp"
#include "tracking/request_queue.hpp"
#include "tracking/trace_instance.hpp"

namespace nvmeext {

/// Looks out for passthrough commands that change a source, since those have no address to note.
class CommandWatch {
 public:
  struct Verdict {
    std::optional<std::uint64_t> nvme_writer;  ///< The task that has written to a namespace.
    bool may_have_written = false;             ///< To a disk of another kind.
  };

  /// Turns on the drivers' events. The caller turns on block_rq_issue, for all requests but reads and
  /// flushes.
  void enable(TraceInstance& instance, const std::vector<RequestQueue>& queues);

  void take_issue(Driver driver, const TraceEvent& event, Bytes record);
  /// It passes over records of other events.
  void take_command(Bytes record);
  /// After each reading of all processors' events.
  void review();
  /// For when events were missed.
  void forget_counts() { nvme_tasks_ = scsi_tasks_ = {}; }

  /// Format NVM or Sanitize.
  bool saw_format() const { return saw_format_; }
  /// On what has happened up to the call. `read_events` brings in more, and ends with review().
  Verdict judge(const std::function<void()>& read_events);

 private:
  TraceEvent nvme_command_, scsi_command_;
  PassthroughLedger nvme_tasks_, scsi_tasks_;
  Stopwatch age_;
  bool has_hidden_paths_ = false;
  bool saw_format_ = false;
  bool saw_unknown_command_ = false;
};

}  // namespace nvmeext
