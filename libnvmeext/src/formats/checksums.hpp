// The checksums that on-disk formats use.
#pragma once

#include <array>

#include "base/bytes.hpp"

namespace nvmeext::formats {

/// These two go on from `crc` and invert nothing, because the formats differ in that.
std::uint32_t crc32(std::uint32_t crc, Bytes data);
std::uint32_t crc32c(std::uint32_t crc, Bytes data);

/// Goes on over a structure as if its own checksum, the four bytes at `field_offset`, were zeros.
std::uint32_t crc32c_around(std::uint32_t crc, Bytes data, std::size_t field_offset);

using Digest = std::array<std::uint8_t, 32>;

std::uint64_t xxh64(Bytes data);
Digest sha256(Bytes data);
Digest blake2b_256(Bytes data);

}  // namespace nvmeext::formats
