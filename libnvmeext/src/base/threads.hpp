#pragma once

#include <functional>
#include <thread>

namespace nvmeext {

/// A thread that takes no signals: they belong to the caller's thread, and would cut our commands short.
std::thread start_thread(std::function<void()> work);

/// The processors that this process may run on.
unsigned processor_count();

}  // namespace nvmeext
