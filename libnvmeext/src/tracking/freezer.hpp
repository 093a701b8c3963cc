#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "tracking/freeze_guard.hpp"
#include "tracking/signal_watch.hpp"

namespace nvmeext {

/// Freezes file systems through a guardian, which thaws them when this process dies or gets a signal to stop,
/// or at a deadline.
class Freezer {
 public:
  /// `folders` are open on the file systems, the topmost first. Nothing is frozen yet.
  Freezer(std::vector<File> folders, double deadline_seconds, Monitor& monitor);

  /// Freezes, calls `step` until it returns true, and thaws. It can be called once. Meanwhile the monitor
  /// runs no callback, because the caller's output may go to what is frozen. At the deadline the monitor's
  /// next tick fails, with the text of `why_late`.
  ///
  /// Returns false if a signal has thawed them early, and the caller wants to go on all the same. Fails if
  /// anything else has.
  bool hold(const std::function<bool()>& step, const std::function<std::string()>& why_late);

 private:
  /// Nothing if the guardian has gone.
  std::optional<FreezeState> await_freeze(const SignalWatch& signals);
  /// False if a signal came first.
  bool freeze(const SignalWatch& signals);
  /// Thaws. Returns ETIMEDOUT or EINVAL if the deadline or another program has done so before.
  int release();

  std::vector<File> folders_;
  double deadline_seconds_;
  Monitor& monitor_;
  File link_;
  Stopwatch clock_;
  bool frozen_ = false;
  std::atomic<bool> thaw_asked_{false};
};

/// Warns, with the command that thaws, if the guardian could be killed together with this process.
void warn_of_weak_guardian(const std::vector<File>& folders, Monitor& monitor);

}  // namespace nvmeext
