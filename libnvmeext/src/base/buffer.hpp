#pragma once

#include <cstddef>
#include <utility>

#include "base/bytes.hpp"

namespace nvmeext {

/// Page-aligned memory that starts as zeros, fit for O_DIRECT and passthrough. Pages that are never
/// touched cost nothing.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size_bytes);
  Buffer(Buffer&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Buffer();

  MutableBytes bytes() const { return bytes_; }
  std::size_t size() const { return bytes_.size(); }

 private:
  MutableBytes bytes_;
};

}  // namespace nvmeext
