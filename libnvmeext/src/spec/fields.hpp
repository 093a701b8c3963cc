// Range checks for the fields of a command.
#pragma once

#include <cstdint>

#include "base/fail.hpp"

namespace nvmeext {

/// `value`, or a usage error that names the field and its limits.
inline std::uint32_t checked_field(const char* field, std::uint64_t value, std::uint64_t least,
                                   std::uint32_t most) {
  if (value < least || value > most) {
    fail(ErrorKind::usage, "{} is {}, but must be from {} to {}", field, value, least, most);
  }
  return static_cast<std::uint32_t>(value);
}

constexpr std::uint32_t low_dword(std::uint64_t value) { return static_cast<std::uint32_t>(value); }
constexpr std::uint32_t high_dword(std::uint64_t value) { return static_cast<std::uint32_t>(value >> 32U); }

}  // namespace nvmeext
