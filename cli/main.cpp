#include <fcntl.h>

#include <csignal>

#include "run.hpp"

int main(int argc, char** argv) {
  // A closed standard stream would give its number to the next file opened, and messages would land there.
  for (int fd = 0; fd <= 2; ++fd) {
    if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd == 0 ? O_WRONLY : O_RDONLY) != fd) {
      return static_cast<int>(nvmeext::cli::ExitCode::io_error);
    }
  }
  // A cut pipe or a file size limit is an error to report, not a reason to die unheard.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  nvmeext::cli::Console console(stdin, stdout, stderr);
  return static_cast<int>(nvmeext::cli::run({argv + 1, argv + argc}, console));
}
