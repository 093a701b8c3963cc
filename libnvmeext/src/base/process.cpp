#include "base/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"

namespace nvmeext {

std::vector<char*> argument_vector(const std::vector<std::string>& arguments) {
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) {
    words.push_back(const_cast<char*>(argument.c_str()));
  }
  words.push_back(nullptr);
  return words;
}

void run_program(const std::vector<std::string>& arguments) {
  const File output(memfd_create("output", MFD_CLOEXEC), arguments.at(0));
  if (!output) {
    fail_errno(errno, "cannot run {}", arguments[0]);
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output.fd(), STDERR_FILENO);
  pid_t child = 0;
  const int cause = posix_spawnp(&child, arguments[0].c_str(), &actions, nullptr,
                                 argument_vector(arguments).data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (cause == ENOENT) {
    fail(ErrorKind::unsupported, "this needs the program {}, which is not installed", arguments[0]);
  }
  int status = 0;
  if (cause != 0 || TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0) {
    fail_errno(cause != 0 ? cause : errno, "cannot run {}", arguments[0]);
  }
  if (status != 0) {
    std::vector<std::uint8_t> text(2000);
    text.resize(output.read_at(0, text));
    fail(ErrorKind::io, "{} failed: {}", arguments[0], trim(text_of(text)));
  }
}

}  // namespace nvmeext
