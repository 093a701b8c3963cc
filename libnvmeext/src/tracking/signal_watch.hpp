#pragma once

#include <atomic>
#include <csignal>
#include <functional>
#include <thread>

#include "base/file.hpp"

namespace nvmeext {

/// Learns of SIGINT, SIGTERM and SIGHUP without replacing the program's handlers. While it lives, the calling
/// thread does not take them. A thread of its own calls `on_signal` when the first one comes, and then takes
/// them, so that their handlers run or the process ends. It does not see a signal that the caller blocks or
/// ignores, or that another thread of the program takes.
class SignalWatch {
 public:
  explicit SignalWatch(std::function<void()> on_signal);
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;
  ~SignalWatch();

  /// Whether a signal has come, and its handler has run.
  bool has_fired() const { return fired_; }

 private:
  void watch();

  std::function<void()> on_signal_;
  sigset_t signals_{};
  File pending_;
  File closing_;
  std::atomic<bool> fired_{false};
  std::thread thread_;
};

}  // namespace nvmeext
