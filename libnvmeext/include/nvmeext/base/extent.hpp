#pragma once

#include <cstdint>

namespace nvmeext {

/// A run of logical blocks.
struct Extent {
  std::uint64_t slba = 0;
  std::uint64_t blocks = 0;

  friend bool operator==(const Extent&, const Extent&) = default;
};

}  // namespace nvmeext
