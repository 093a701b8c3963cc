#include "base/process.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <tuple>

#include "base/fail.hpp"
#include "base/text.hpp"

namespace nvmeext {

namespace {

/// The ends for reading and for writing.
std::pair<File, File> open_pipe_for(const std::string& program) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    fail_errno(errno, "cannot run {}", program);
  }
  return {File(ends[0], program), File(ends[1], program)};
}

/// The caller's handlers must not run in the child, and what the caller blocks or ignores must not keep the
/// program from ending.
void reset_child_signals() {
  for (int number = 1; number < NSIG; ++number) {
    struct sigaction action {};
    if (sigaction(number, nullptr, &action) == 0 &&
        (action.sa_handler != SIG_IGN || number == SIGTERM || number == SIGPIPE)) {
      action = {};
      action.sa_handler = SIG_DFL;
      sigaction(number, &action, nullptr);
    }
  }
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

/// Runs between vfork and exec, so it must not allocate. It returns only on failure, with errno set.
void become_program(char* const* words, const std::array<int, 3>& standard, int signalled_fd) {
  setsid();
  reset_child_signals();
  // PR_SET_PDEATHSIG would fire when the thread that forked ends, which in a library may be any time.
  if (signalled_fd >= 0 &&
      (fcntl(signalled_fd, F_SETOWN, -getpid()) != 0 || fcntl(signalled_fd, F_SETSIG, SIGKILL) != 0 ||
       fcntl(signalled_fd, F_SETFL, O_ASYNC) != 0 || fcntl(signalled_fd, F_DUPFD, 3) < 0)) {
    return;
  }
  // Where we were started with a standard descriptor closed, one of these may have its number.
  std::array<int, 3> copies{};
  for (std::size_t i = 0; i < copies.size(); ++i) {
    copies[i] = fcntl(standard[i], F_DUPFD_CLOEXEC, 3);
  }
  for (std::size_t i = 0; i < copies.size(); ++i) {
    if (dup2(copies[i], static_cast<int>(i)) < 0) {
      return;
    }
  }
  execvp(words[0], words);
}

/// The child writes its errno to `failure_fd` if it cannot run the program.
///
/// fork would make our memory copy-on-write, and Linux 6.1 can then lose a direct read that another thread
/// has in flight. posix_spawn cannot arm `signalled_fd` before the program runs.
[[gnu::noinline]] pid_t start_program(char* const* words, const std::array<int, 3>& standard,
                                      int signalled_fd, int failure_fd) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const pid_t id = vfork();
  if (id == 0) {
    become_program(words, standard, signalled_fd);
    _exit(write(failure_fd, &errno, sizeof(int)) < 0 ? 126 : 127);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return id;
}

}  // namespace

std::string quote_output(std::string_view output) {
  if (trim(output).empty()) {
    return "";
  }
  const std::vector<std::string_view> lines = split(trim(output), '\n');
  std::string quoted = ":";
  for (const std::string_view line : lines) {
    quoted += lines.size() == 1 ? " " : output_line_start;
    quoted += line.substr(0, line.size() - (line.ends_with('\r') ? 1 : 0));
  }
  return quoted;
}

Process::Process(const std::vector<std::string>& arguments, int result_fd, Ending ending)
    : output_(memfd_create("output", MFD_CLOEXEC), arguments.at(0)),
      last_signal_(ending == Ending::killed ? SIGKILL : SIGTERM) {
  if (!output_) {
    fail_errno(errno, "cannot run {}", arguments[0]);
  }
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) {
    words.push_back(const_cast<char*>(argument.c_str()));
  }
  words.push_back(nullptr);
  if (ending == Ending::killed) {
    std::tie(signalled_end_, held_end_) = open_pipe_for(arguments[0]);
  }
  const File nothing = File::open("/dev/null", O_RDWR);
  auto [failure, childs_failure] = open_pipe_for(arguments[0]);
  id_ = start_program(words.data(), {nothing.fd(), result_fd >= 0 ? result_fd : nothing.fd(), output_.fd()},
                      signalled_end_.fd(), childs_failure.fd());
  if (id_ < 0) {
    fail_errno(errno, "cannot run {}", arguments[0]);
  }
  int cause = 0;
  childs_failure = File();
  if (TEMP_FAILURE_RETRY(read(failure.fd(), &cause, sizeof cause)) > 0) {
    TEMP_FAILURE_RETRY(waitpid(id_, nullptr, 0));
  }
  if (cause == ENOENT) {
    fail(ErrorKind::unsupported, "this needs the program {}, which is not installed", arguments[0]);
  }
  if (cause != 0) {
    fail_errno(cause, "cannot run {}", arguments[0]);
  }
}

Process::~Process() {
  if (id_ != 0) {
    kill(-id_, last_signal_);
    kill(-id_, SIGCONT);
    // One that was told to end gently may be flushing an image, and takes as long as it needs.
    for (int waited_ms = 0; !signalled_end_ && !has_ended(); ++waited_ms, usleep(1000)) {
      if (waited_ms == 2000) {
        kill(-id_, SIGKILL);
      }
    }
    TEMP_FAILURE_RETRY(waitpid(id_, nullptr, 0));
  }
}

void Process::end_gently() {
  last_signal_ = SIGTERM;
  fcntl(signalled_end_.fd(), F_SETSIG, SIGTERM);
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
    fail(ErrorKind::io, "{} failed{}", output_.name(), quote_output(text_of(text)));
  }
}

}  // namespace nvmeext
