#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include <nvmeext/copy/options.hpp>

#include "base/wording.hpp"

namespace nvmeext {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }
  /// Does not count the time that another has run.
  void leave_out(const Stopwatch& pause) { start_ += std::chrono::steady_clock::now() - pause.start_; }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// One operation's link to its caller: counts, warnings, progress and cancelling. The callbacks run only
/// inside poll(), tick() and deliver_warnings(), which belong to the caller's thread.
class Monitor {
 public:
  explicit Monitor(const ReadOptions& options,
                   std::shared_ptr<const Wording> wording = std::make_shared<Wording>())
      : on_progress_(options.on_progress), on_warning_(options.on_warning), wording_(std::move(wording)) {}

  /// How a message to this caller names options.
  const Wording& wording() const { return *wording_; }

  /// From any thread. The same text counts once.
  void warn(const std::string& text);
  void deliver_warnings();
  std::vector<std::string> warnings() const;

  void begin_phase(const char* phase, std::optional<std::uint64_t> total_bytes);
  /// Reports progress if that is due, or if `now`. False once the caller has asked to stop.
  bool poll(bool now = false);
  /// poll(), but a request to stop is an Error.
  void tick(bool now = false);

  /// From any thread: whether poll() has seen a request to stop.
  bool cancelled() const { return cancelled_; }
  /// For a wait that may never end, on any thread: whether the operation was asked to stop, or has failed in
  /// poll(). On the caller's thread it polls.
  bool is_ending();

  /// While one lives, tick() lets the work go on, so that a checkpoint can be finished.
  class Uninterrupted {
   public:
    explicit Uninterrupted(Monitor& monitor) : monitor_(monitor) { monitor_.interruptible_ = false; }
    ~Uninterrupted() { monitor_.interruptible_ = true; }

   private:
    Monitor& monitor_;
  };

  /// While one lives, poll() calls `lasts`, and runs no callback if that returns true. It may throw.
  class Silence {
   public:
    Silence(Monitor& monitor, std::function<bool()> lasts) : monitor_(monitor) {
      monitor_.is_silent_ = std::move(lasts);
    }
    ~Silence() { monitor_.is_silent_ = nullptr; }

   private:
    Monitor& monitor_;
  };

  Stopwatch clock;
  std::uint32_t round = 0;
  std::atomic<std::uint64_t> done_bytes{0};
  std::atomic<std::uint64_t> bytes_read{0};
  std::atomic<std::uint64_t> bytes_written{0};
  std::atomic<std::uint64_t> bytes_zeroed{0};

 private:
  std::function<bool(const Progress&)> on_progress_;
  std::function<void(const std::string&)> on_warning_;
  std::shared_ptr<const Wording> wording_;
  mutable std::mutex mutex_;
  std::vector<std::string> warnings_;
  std::size_t delivered_ = 0;
  const char* phase_ = "map";
  std::optional<std::uint64_t> total_bytes_;
  Stopwatch phase_clock_;
  double next_report_ = 0;
  std::atomic<bool> cancelled_{false};
  bool interruptible_ = true;
  std::function<bool()> is_silent_;
  std::atomic<bool> has_thrown_{false};
  std::thread::id owner_ = std::this_thread::get_id();
};

}  // namespace nvmeext
