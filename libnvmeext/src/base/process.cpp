#include "base/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/fail.hpp"
#include "base/text.hpp"

namespace nvmeext {

Process::Process(const std::vector<std::string>& arguments, int result_fd)
    : output_(memfd_create("output", MFD_CLOEXEC), arguments.at(0)) {
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) {
    words.push_back(const_cast<char*>(argument.c_str()));
  }
  words.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  result_fd >= 0 ? posix_spawn_file_actions_adddup2(&actions, result_fd, STDOUT_FILENO)
                 : posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output_.fd(), STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  const int cause =
      output_ ? posix_spawnp(&id_, words[0], &actions, &attributes, words.data(), environ) : errno;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (cause == ENOENT) {
    fail(ErrorKind::unsupported, "this needs the program {}, which is not installed", arguments[0]);
  }
  if (cause != 0) {
    fail_errno(cause, "cannot run {}", arguments[0]);
  }
}

Process::~Process() {
  if (id_ != 0) {
    kill(-id_, SIGTERM);
    kill(-id_, SIGCONT);
    TEMP_FAILURE_RETRY(waitpid(id_, nullptr, 0));
  }
}

bool Process::has_ended() const {
  siginfo_t ending{};
  return waitid(P_PID, id_, &ending, WEXITED | WNOHANG | WNOWAIT) != 0 || ending.si_pid != 0;
}

void Process::finish() {
  int status = 0;
  const pid_t id = std::exchange(id_, 0);
  if (TEMP_FAILURE_RETRY(waitpid(id, &status, 0)) < 0) {
    fail_errno(errno, "cannot wait for {}", output_.name());
  }
  if (status != 0) {
    std::vector<std::uint8_t> text(2000);
    text.resize(output_.read_at(0, text));
    fail(ErrorKind::io, "{} failed: {}", output_.name(), trim(text_of(text)));
  }
}

}  // namespace nvmeext
