#pragma once

namespace nvmeext::cli {

/// From here on SIGINT, SIGTERM and SIGHUP only set a flag, so that work can stop cleanly. The same signal
/// a second time ends the program at once.
void catch_interrupts();

bool interrupt_requested();
/// Whether SIGUSR1 has come since then. It ends no copy, since the receiver of a standby may get it too.
bool pause_requested();

}  // namespace nvmeext::cli
