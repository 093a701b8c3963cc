#include "signals.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>

namespace nvmeext::cli {
namespace {

std::atomic<bool> requested{false};

void on_signal(int /*signal*/) { requested = true; }

}  // namespace

void catch_interrupts() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    // Under nohup, a hang-up is meant to change nothing.
    if (signal != SIGHUP || action.sa_handler != SIG_IGN) {
      action.sa_handler = on_signal;
      action.sa_flags = static_cast<int>(SA_RESETHAND);
      sigaction(signal, &action, nullptr);
    }
  }
}

bool interrupt_requested() { return requested; }

}  // namespace nvmeext::cli
