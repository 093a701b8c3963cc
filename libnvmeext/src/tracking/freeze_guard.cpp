#include "tracking/freeze_guard.hpp"

#include <linux/fs.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <ctime>

namespace nvmeext {
namespace {

std::int64_t now_ms() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/// FIFREEZE cannot be timed or interrupted, so it has a process of its own, which reports each step.
[[noreturn]] void freeze_each(const std::vector<int>& fds, int link) {
  for (FreezeState done; done.error == 0 && done.count < static_cast<int>(fds.size());) {
    done.error = ioctl(fds[done.count], FIFREEZE, 0) == 0 ? 0 : errno;
    done.count += done.error == 0 ? 1 : 0;
    if (!send_state(link, done)) {
      thaw_first(fds, done.count);
      break;
    }
  }
  _exit(0);
}

}  // namespace

bool receive_state(int link, FreezeState& state) {
  return TEMP_FAILURE_RETRY(recv(link, &state, sizeof state, 0)) == sizeof state;
}

bool send_state(int link, FreezeState state) {
  return TEMP_FAILURE_RETRY(send(link, &state, sizeof state, MSG_NOSIGNAL)) == sizeof state;
}

bool thaw_first(const std::vector<int>& fds, int count) {
  bool all = true;
  while (count > 0) {
    all = ioctl(fds[--count], FITHAW, 0) == 0 && all;
  }
  return all;
}

void guard_freeze(const std::vector<int>& fds, std::int64_t allowed_ms, int link) {
  FreezeState state;
  std::array<int, 2> ends{};
  if (!receive_state(link, state) || socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()) != 0) {
    return;
  }
  const std::int64_t deadline = now_ms() + allowed_ms;
  if (fork() == 0) {
    close(link);
    close(ends[0]);
    freeze_each(fds, ends[1]);
  }
  close(ends[1]);
  std::array<pollfd, 2> watched{{{link, POLLIN, 0}, {ends[0], POLLIN, 0}}};
  const auto wait = [&](nfds_t count) {
    return poll(watched.data(), count, static_cast<int>(std::max<std::int64_t>(deadline - now_ms(), 0))) > 0;
  };
  while (state.error == 0 && state.count < static_cast<int>(fds.size())) {
    if (!wait(2) || watched[0].revents != 0) {
      state.error = ETIMEDOUT;
    } else if (!receive_state(ends[0], state)) {
      state.error = ECHILD;
    }
  }
  const bool asked_in_time = state.error == 0 && send_state(link, state) && wait(1);
  // One that is still being frozen may block the thaw of one above it. Its process finds that it cannot
  // report, and thaws all of them itself.
  shutdown(ends[0], SHUT_RD);
  for (FreezeState late; state.error != 0 && receive_state(ends[0], late);) {
    state.count = late.count;
  }
  const bool were_frozen = thaw_first(fds, state.count);
  if (state.error == 0) {
    state.error = !asked_in_time ? ETIMEDOUT : were_frozen ? 0 : EINVAL;
  } else {
    // The freezing process hangs up when it has thawed.
    pollfd ended{ends[0], 0, 0};
    state.blocked = poll(&ended, 1, 1000) == 0 ? 1 : 0;
  }
  send_state(link, state);
}

}  // namespace nvmeext
