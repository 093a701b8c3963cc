#include "tracking/signal_watch.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>

#include "base/fail.hpp"
#include "base/threads.hpp"

namespace nvmeext {

SignalWatch::SignalWatch(std::function<void()> on_signal) : on_signal_(std::move(on_signal)) {
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
  sigemptyset(&signals_);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler != SIG_IGN && sigismember(&blocked, signal) == 0) {
      sigaddset(&signals_, signal);
    }
  }
  pending_ = File(signalfd(-1, &signals_, SFD_CLOEXEC), "signalfd");
  closing_ = File(eventfd(0, EFD_CLOEXEC), "eventfd");
  if (!pending_ || !closing_) {
    fail_errno(errno, "cannot watch for signals");
  }
  // The new thread inherits the mask, so it cannot take a signal before it has reported it.
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  try {
    thread_ = start_thread([this] { watch(); });
  } catch (...) {
    pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
    throw;
  }
}

SignalWatch::~SignalWatch() {
  eventfd_write(closing_.fd(), 1);
  thread_.join();
  pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
}

void SignalWatch::watch() {
  std::array<pollfd, 2> watched{{{closing_.fd(), POLLIN, 0}, {pending_.fd(), POLLIN, 0}}};
  TEMP_FAILURE_RETRY(poll(watched.data(), 2, -1));
  if (watched[1].revents != 0) {
    on_signal_();
    pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
    fired_ = true;
    TEMP_FAILURE_RETRY(poll(watched.data(), 1, -1));
  }
}

}  // namespace nvmeext
