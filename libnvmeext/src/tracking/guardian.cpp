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
  // Where cgroups of version 1 are mounted, systemd keeps its services in the other two.
  for (const char* root : {"/sys/fs/cgroup/cgroup.procs", "/sys/fs/cgroup/unified/cgroup.procs",
                           "/sys/fs/cgroup/systemd/cgroup.procs"}) {
    try_write(root, "0");
  }
  try_write("/proc/self/oom_score_adj", "-1000");
  mlockall(MCL_CURRENT | MCL_ONFAULT);
}

/// Linux gives the namespaces that it starts with fixed inode numbers.
bool is_in_own_namespace(const std::string& kind, ino_t first_inode) {
  const auto status = path_status("/proc/self/ns/" + kind);
  return status && status->st_ino != first_inode;
}

/// /proc/self/cgroup, as a guardian sees it.
std::string guardians_cgroups() {
  std::array<char, 8192> text{};
  const File link = start_guardian({}, [&](int theirs) {
    const ssize_t size = read(open("/proc/self/cgroup", O_RDONLY | O_CLOEXEC), text.data(), text.size());
    send(theirs, text.data(), std::max<ssize_t>(size, 0), MSG_NOSIGNAL);
  });
  const ssize_t size = TEMP_FAILURE_RETRY(recv(link.fd(), text.data(), text.size(), 0));
  return {text.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

}  // namespace

std::string guardian_weakness() {
  if (is_in_own_namespace("pid", 0xeffffffc)) {
    return "it cannot leave this PID namespace";
  }
  if (is_in_own_namespace("cgroup", 0xeffffffb)) {
    return "it cannot leave this cgroup namespace";
  }
  const std::string cgroups = guardians_cgroups();
  for (const std::string_view line : split(cgroups, '\n')) {
    const auto fields = split(line, ':');
    if (fields.size() > 2 && (fields[1].empty() || fields[1] == "name=systemd") && fields[2] != "/") {
      return fmt::format("it cannot leave the cgroup {}", fields[2]);
    }
  }
  return "";
}

File start_guardian(std::vector<int> kept, const std::function<void(int link)>& work) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fail_errno(errno, "cannot start a helper process");
  }
  File ours(ends[0], "the helper process");
  File theirs(ends[1], "the helper process");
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
    fail(ErrorKind::io, "cannot start a helper process");
  }
  return ours;
}

}  // namespace nvmeext
