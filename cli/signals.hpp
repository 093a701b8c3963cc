#pragma once

namespace nvmeext::cli {

/// From here on SIGINT, SIGTERM and SIGHUP only set a flag, so that work can stop cleanly. The same signal
/// a second time ends the program at once.
void catch_interrupts();

bool interrupt_requested();

}  // namespace nvmeext::cli
