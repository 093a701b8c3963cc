#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "base/file.hpp"

namespace nvmeext {

/// A program from PATH, run with no shell. What it prints is kept for errors, and it has a session of
/// its own, so that Ctrl-C reaches us alone, and a prompt fails instead of waiting for ever.
class Process {
 public:
  /// Its standard output goes to `result_fd`, if there is one.
  explicit Process(const std::vector<std::string>& arguments, int result_fd = -1);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  /// Ends it, if it still runs.
  ~Process();

  bool has_ended() const;
  /// Waits for its end, and fails unless it succeeded.
  void finish();

 private:
  File output_;
  pid_t id_ = 0;
};

}  // namespace nvmeext
