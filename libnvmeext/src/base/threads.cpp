#include "base/threads.hpp"

#include <sched.h>

#include <csignal>

namespace nvmeext {

std::thread start_thread(std::function<void()> work) {
  return std::thread([work = std::move(work)] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    work();
  });
}

unsigned processor_count() {
  cpu_set_t set;
  return sched_getaffinity(0, sizeof set, &set) == 0 ? static_cast<unsigned>(CPU_COUNT(&set)) : 1;
}

}  // namespace nvmeext
