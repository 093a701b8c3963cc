// What every C function does on its way in and out.
#pragma once

#include <nvmeext.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <string>

#include "base/bytes.hpp"
#include "base/fail.hpp"

namespace nvmeext::c {

/// Runs `work`, and turns whatever it throws into a result and an error.
nvmeext_result guarded(nvmeext_error** error, const std::function<void()>& work) noexcept;

/// Thrown for the one outcome that is a result in C, and no error in C++.
class Unreadable : public Error {
  using Error::Error;
};

template <typename T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) {
    fail(ErrorKind::usage, "the argument '{}' is NULL", name);
  }
  return *pointer;
}

inline std::string required_text(const char* text, const char* name) { return &required(text, name); }
inline std::string optional_text(const char* text) { return text != nullptr ? text : ""; }

template <typename Number>
std::optional<Number> unless_zero(Number value) {
  return value != 0 ? std::optional(value) : std::nullopt;
}

/// Checks a caller's struct of `size` bytes: `least` is its size in the first release, and `known` in this.
void check_struct(const void* given, std::size_t size, std::size_t least, std::size_t known);

/// A caller's struct, which may come from an earlier or a later version of the header.
template <typename Struct>
Struct read_struct(const Struct* given, std::size_t least = sizeof(Struct)) {
  Struct whole{};
  if (given != nullptr) {
    check_struct(given, given->size, least, sizeof(Struct));
    std::memcpy(&whole, given, std::min(given->size, sizeof(Struct)));
  }
  return whole;
}

/// A copy that the caller frees with nvmeext_free().
void* hand_out(const void* data, std::size_t size_bytes);
void hand_out(const std::string& text, char** into);

}  // namespace nvmeext::c
