// The guardian's side of a freeze.
#pragma once

#include <cstdint>
#include <vector>

namespace nvmeext {

/// The message in both directions. An empty one asks for the freeze, and the end of the link for the thaw.
struct FreezeState {
  int count = 0;    ///< How many are frozen.
  int error = 0;    ///< Why the next is not, or why they did not stay so.
  int blocked = 0;  ///< Not 0 if the freeze of the next still waits, and shuts out writers.
};

bool send_state(int link, FreezeState state);
bool receive_state(int link, FreezeState& state);

/// Thaws the first `count`, the lowest first. False if one was not frozen.
bool thaw_first(const std::vector<int>& fds, int count);

/// Freezes on request, and answers. If that worked, it thaws on request or after `allowed_ms`, and answers
/// again.
void guard_freeze(const std::vector<int>& fds, std::int64_t allowed_ms, int link);

}  // namespace nvmeext
