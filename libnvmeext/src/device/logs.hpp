// Reading a drive's logs, and starting its self-tests.
#pragma once

#include <nvmeext/device/controller.hpp>

#include "spec/logs.hpp"

namespace nvmeext {

/// The raw page. It acknowledges no event.
std::vector<std::uint8_t> read_log(const Controller& controller, LogId id,
                                   std::uint32_t nsid = broadcast_nsid);
/// The same, but nothing if the drive does not announce the log, or does not give it.
std::optional<std::vector<std::uint8_t>> try_read_log(const Controller& controller, LogId id);

/// Starts a test, or aborts the one that runs.
void send_self_test(const Controller& controller, std::uint32_t nsid, std::uint8_t code);

}  // namespace nvmeext
