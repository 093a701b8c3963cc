#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>
#include <vector>

#include "base/file.hpp"

namespace nvmeext {

/// Begins each line of another program's output within a message. No other line break reaches a terminal.
inline constexpr std::string_view output_line_start = "\n  | ";

/// What a program printed, as the end of a message: after a colon, and on lines of its own if it has several.
std::string quote_output(std::string_view output);

/// A program from PATH, run with no shell. What it prints is kept for errors, and it has a session of
/// its own, so that Ctrl-C reaches us alone, and a prompt fails instead of waiting for ever.
class Process {
 public:
  /// How it is ended if it still runs when this object goes, or when we are killed.
  enum class Ending {
    asked,   ///< By SIGTERM from the destructor, and SIGKILL 2 s later. If we are killed, it runs on.
    killed,  ///< By SIGKILL, in both cases.
  };

  /// Its standard output goes to `result_fd`, if there is one.
  explicit Process(const std::vector<std::string>& arguments, int result_fd = -1,
                   Ending ending = Ending::asked);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  /// Ends it, if it still runs.
  ~Process();

  /// For one that would be killed: from now on it gets SIGTERM instead, so that it can tidy up.
  void end_gently();

  bool has_ended() const;
  /// Waits for its end, and fails unless it succeeded.
  void finish();

 private:
  File output_;
  /// The ends of a pipe. The child holds the first too, and Linux signals it when the second is closed.
  File signalled_end_;
  File held_end_;
  int last_signal_;
  pid_t id_ = 0;
};

}  // namespace nvmeext
