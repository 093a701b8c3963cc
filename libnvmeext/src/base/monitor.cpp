#include "base/monitor.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace nvmeext {

void Monitor::warn(const std::string& text) {
  const std::lock_guard lock(mutex_);
  if (std::find(warnings_.begin(), warnings_.end(), text) == warnings_.end()) {
    warnings_.push_back(text);
  }
}

std::vector<std::string> Monitor::warnings() const {
  const std::lock_guard lock(mutex_);
  return warnings_;
}

void Monitor::deliver_warnings() {
  const std::vector<std::string> all = warnings();
  while (on_warning_ && delivered_ < all.size()) {
    on_warning_(all[delivered_++]);
  }
}

void Monitor::begin_phase(const char* phase, std::optional<std::uint64_t> total_bytes) {
  phase_ = phase;
  total_bytes_ = total_bytes;
  done_bytes = 0;
  phase_clock_ = {};
  next_report_ = 0;
}

bool Monitor::poll(bool now) {
  try {
    const double seconds = phase_clock_.seconds();
    if (!cancelled_ && !(is_silent_ && is_silent_()) && (now || seconds >= next_report_)) {
      next_report_ = seconds + 0.1;
      deliver_warnings();
      const std::uint64_t done = std::min(done_bytes.load(), total_bytes_.value_or(UINT64_MAX));
      cancelled_ = on_progress_ && !on_progress_({phase_, done, total_bytes_, seconds, bytes_read,
                                                  bytes_written, bytes_zeroed, round});
    }
  } catch (...) {
    has_thrown_ = true;
    throw;
  }
  return !cancelled_;
}

bool Monitor::is_ending() {
  if (!has_thrown_ && std::this_thread::get_id() == owner_) {
    poll();
  }
  return cancelled_ || has_thrown_;
}

void Monitor::tick(bool now) {
  if (!poll(now) && interruptible_) {
    fail(ErrorKind::interrupted, "interrupted");
  }
}

}  // namespace nvmeext
