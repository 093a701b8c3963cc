#pragma once

#include <cstdint>
#include <string>

#include <nvmeext/base/error.hpp>

namespace nvmeext {

/// Values of Status::code() that the library acts on.
namespace status_code {
constexpr std::uint16_t invalid_opcode = 0x001;
constexpr std::uint16_t invalid_field = 0x002;
constexpr std::uint16_t invalid_namespace = 0x00b;
constexpr std::uint16_t invalid_log_page = 0x109;
constexpr std::uint16_t invalid_command_set = 0x12c;
constexpr std::uint16_t invalid_protection = 0x181;
constexpr std::uint16_t wrong_guard = 0x282;
constexpr std::uint16_t deallocated_block = 0x287;
constexpr std::uint16_t aborted_by_host = 0x371;
}  // namespace status_code

/// Such as "Invalid Field in Command (status 002h)".
std::string describe(Status status);

/// Whether the status means that the controller does not know the command, or this form of it.
constexpr bool means_unsupported(Status status) {
  return status.code() == status_code::invalid_opcode || status.code() == status_code::invalid_field ||
         status.code() == status_code::invalid_log_page || status.code() == status_code::invalid_command_set;
}

inline bool has_status(const Error& error, std::uint16_t code) {
  return error.status() && error.status()->code() == code;
}

/// Whether a read failed only because it touched a deallocated block, with DULBE on.
inline bool is_hole_error(const Error& error) { return has_status(error, status_code::deallocated_block); }

}  // namespace nvmeext
