#include "tracking/guardian.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

void try_write(const char* path, std::string_view text) {
  const int fd = open(path, O_WRONLY | O_CLOEXEC);
  if (fd >= 0) {
    [[maybe_unused]] const ssize_t ignored = write(fd, text.data(), text.size());
    close(fd);
  }
}

void close_between(int first, int last) {
  if (first <= last && syscall(SYS_close_range, first, last, 0) != 0) {
    for (int fd = first; fd <= std::min(last, 65535); ++fd) {
      close(fd);
    }
  }
}

/// The length of the command line, if it is still where the program's name points.
std::size_t command_line_size() {
  const std::string facts = sysfs::read_text("/proc/self/stat").value_or("");
  const auto words = split_words(std::string_view(facts).substr(facts.rfind(')') + 1));
  constexpr std::size_t arg_start = 45;
  const auto start = reinterpret_cast<std::uintptr_t>(program_invocation_name);
  return words.size() > arg_start + 1 && to_number(words[arg_start]) == start
             ? to_number(words[arg_start + 1]).value_or(start) - start
             : 0;
}

void detach(const std::vector<int>& kept, std::size_t command_line_bytes) {
  int next = 0;
  for (const int fd : kept) {
    close_between(std::exchange(next, fd + 1), fd - 1);
  }
  close_between(next, INT32_MAX);
  setsid();
  // Under its own name, killall and pkill pass it by.
  constexpr std::string_view name = "thaw-guard";
  prctl(PR_SET_NAME, name.data());
  if (command_line_bytes > name.size()) {
    std::fill_n(program_invocation_name, command_line_bytes, 0);
    name.copy(program_invocation_name, name.size());
  }
  [[maybe_unused]] const int ignored = chdir("/");
  try_write("/sys/fs/cgroup/cgroup.procs", "0");
  try_write("/proc/self/oom_score_adj", "-1000");
  mlockall(MCL_CURRENT | MCL_ONFAULT);
}

}  // namespace

File start_guardian(std::vector<int> kept, const std::function<void(int link)>& work) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fail_errno(errno, "cannot start a guardian process");
  }
  File ours(ends[0], "the guardian");
  File theirs(ends[1], "the guardian");
  kept.push_back(theirs.fd());
  std::sort(kept.begin(), kept.end());
  const std::size_t command_line_bytes = command_line_size();
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const pid_t middle = fork();
  if (middle == 0) {
    if (fork() == 0) {
      detach(kept, command_line_bytes);
      send(theirs.fd(), "", 1, MSG_NOSIGNAL);
      work(theirs.fd());
    }
    _exit(0);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  theirs = File();
  if (middle > 0) {
    TEMP_FAILURE_RETRY(waitpid(middle, nullptr, 0));
  }
  if (char ready = 0; TEMP_FAILURE_RETRY(recv(ours.fd(), &ready, 1, 0)) != 1) {
    fail(ErrorKind::io, "cannot start a guardian process");
  }
  return ours;
}

}  // namespace nvmeext
