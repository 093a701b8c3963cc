#pragma once

#include "base/bytes.hpp"
#include "base/fail.hpp"

namespace nvmeext {

/// Runs `action`, and uses a capability bit to explain a rejection. Drives get such bits wrong both ways, so
/// the drive has the last word.
template <typename Action>
auto explaining(bool announced, const char* capability, Action action) {
  try {
    return action();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::unsupported) {
      throw;
    }
    throw reworded(error, fmt::format("{}; the drive {} {}", error.what(),
                                      announced ? "rejects this, though it announces" : "does not announce",
                                      capability));
  }
}

}  // namespace nvmeext
