#include "base/process.hpp"

#include <doctest/doctest.h>
#include <pthread.h>
#include <sys/mman.h>

#include <atomic>
#include <csignal>

#include "base/bytes.hpp"

using namespace nvmeext;

namespace {

std::atomic<int> forks_seen{0};

/// A set of signals from the /proc/PID/status of a program that we start.
std::uint64_t signals_of_program(const std::string& field) {
  const File result(memfd_create("result", MFD_CLOEXEC), "result");
  Process({"grep", "^" + field + ":", "/proc/self/status"}, result.fd()).finish();
  std::vector<std::uint8_t> line(100);
  line.resize(result.read_at(0, line));
  return std::stoull(std::string(text_of(line).substr(field.size() + 1)), nullptr, 16);
}

}  // namespace

TEST_CASE("a program does not inherit the signals that its caller's thread blocks") {
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const std::uint64_t in_program = signals_of_program("SigBlk");
  pthread_sigmask(SIG_SETMASK, &before, &blocked);
  CHECK(in_program == 0);
  CHECK(sigismember(&blocked, SIGTERM) == 1);
  CHECK(sigismember(&blocked, SIGUSR1) == sigismember(&before, SIGUSR1));
}

TEST_CASE("a program ends at SIGTERM and SIGPIPE even if its caller ignores them") {
  for (const int number : {SIGTERM, SIGPIPE}) {
    const auto before = std::signal(number, SIG_IGN);
    const std::uint64_t ignored = signals_of_program("SigIgn");
    CHECK((std::signal(number, before) == SIG_IGN));
    CHECK_FALSE(bit(ignored, number - 1));
  }
}

TEST_CASE("starting a program does not fork the caller") {
  REQUIRE(pthread_atfork([] { ++forks_seen; }, nullptr, nullptr) == 0);
  Process({"true"}, -1, Process::Ending::killed).finish();
  CHECK(forks_seen == 0);
}
