#include "signals.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>

namespace nvmeext::cli {
namespace {

std::atomic<bool> requested{false};
std::atomic<bool> pause_wanted{false};

void on_pause_signal(int /*signal*/) { pause_wanted = true; }
void on_signal(int /*signal*/) { requested = true; }

}  // namespace

void catch_interrupts() {
  struct sigaction on_pause {};
  on_pause.sa_handler = on_pause_signal;
  on_pause.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &on_pause, nullptr);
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
bool pause_requested() { return pause_wanted; }

}  // namespace nvmeext::cli
