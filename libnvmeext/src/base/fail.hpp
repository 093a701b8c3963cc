#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <string>

#include <nvmeext/base/error.hpp>

namespace nvmeext {

template <typename... Args>
[[noreturn]] void fail(ErrorKind kind, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(kind, fmt::format(format, std::forward<Args>(args)...));
}

/// An I/O error that reads "<what>: <strerror>", and says so where privilege is what is missing.
Error system_failure(int errno_value, const std::string& what);

template <typename... Args>
[[noreturn]] void fail_errno(int errno_value, fmt::format_string<Args...> format, Args&&... args) {
  throw system_failure(errno_value, fmt::format(format, std::forward<Args>(args)...));
}

/// The same error with another message.
inline Error reworded(const Error& error, const std::string& message) {
  return {error.kind(), message, error.errno_value(), error.status()};
}

}  // namespace nvmeext
