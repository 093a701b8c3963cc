#pragma once

#include <thread>

#include "base/monitor.hpp"
#include "calls/call.hpp"

namespace nvmeext {

/// The pauses of a command that polls a drive. The caller gets the phase "wait", and can stop there.
class Waiting {
 public:
  explicit Waiting(const Call& call) : call_(call) {}

  void pause(double seconds, const char* if_interrupted) const {
    for (const Stopwatch pause; pause.seconds() < seconds;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      if (!call_.progress({"wait", 0, std::nullopt, clock_.seconds()})) {
        fail(ErrorKind::interrupted, "{}", if_interrupted);
      }
    }
  }

 private:
  const Call& call_;
  Stopwatch clock_;
};

}  // namespace nvmeext
