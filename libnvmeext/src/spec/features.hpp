// Get Features and Set Features, for features that carry their value in a dword.
#pragma once

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

enum class Feature : std::uint8_t {
  error_recovery = 0x05,
  asynchronous_events = 0x0b,
  lba_status_attributes = 0x15,
};

/// Asks for the current value, which comes back in DW0.
constexpr Command get_features_command(Feature feature, std::uint32_t nsid = 0) {
  return {.name = "Get Features", .opcode = 0x0a, .nsid = nsid, .cdw10 = static_cast<std::uint32_t>(feature)};
}

constexpr Command set_features_command(Feature feature, std::uint32_t value, bool save = false) {
  return {.name = "Set Features",
          .opcode = 0x09,
          .cdw10 = (save ? 1U << 31U : 0) | static_cast<std::uint32_t>(feature),
          .cdw11 = value};
}

}  // namespace nvmeext
