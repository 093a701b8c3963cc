#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>

#include <nvmeext/base/export.hpp>

namespace nvmeext {

enum class ErrorKind {
  io,           ///< A device or I/O error.
  usage,        ///< An argument is wrong.
  unsupported,  ///< The device or this build cannot do it.
  refused,      ///< Refused for safety; nothing was written.
  differs,      ///< A copy differs from its source.
  damaged,      ///< A snapshot is damaged.
  interrupted,  ///< Cancelled by the caller.
};

/// The kind's name, as JSON has it.
NVMEEXT_API const char* to_string(ErrorKind kind) noexcept;

/// The Status field of a completion, as Linux passthrough returns it.
struct Status {
  std::uint16_t value = 0;

  constexpr std::uint8_t sc() const noexcept { return value & 0xffU; }
  constexpr std::uint8_t sct() const noexcept { return (value >> 8U) & 0x7U; }
  constexpr bool dnr() const noexcept { return (value & 0x4000U) != 0; }
  /// SCT and SC together, such as 287h.
  constexpr std::uint16_t code() const noexcept { return value & 0x7ffU; }
  constexpr bool ok() const noexcept { return code() == 0; }
};

/// The one error type. what() says what failed on what, and what to do about it.
class NVMEEXT_API Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message, int errno_value = 0, std::optional<Status> status = {})
      : std::runtime_error(message), kind_(kind), errno_value_(errno_value), status_(status) {}

  ErrorKind kind() const noexcept { return kind_; }
  /// 0 unless a system call failed.
  int errno_value() const noexcept { return errno_value_; }
  /// Set when a controller failed a command.
  std::optional<Status> status() const noexcept { return status_; }

 private:
  ErrorKind kind_;
  int errno_value_;
  std::optional<Status> status_;
};

}  // namespace nvmeext
