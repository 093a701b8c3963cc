// XXH3: fast checksums against accidents. They are no defence against someone who forges data.
#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.hpp"

namespace nvmeext {

/// The low 64 bits, then the high ones, each little-endian.
using Hash128 = std::array<std::uint8_t, 16>;

std::uint64_t hash64(Bytes data, std::uint64_t seed = 0);
Hash128 hash128(Bytes data, std::uint64_t seed = 0);

}  // namespace nvmeext
