#include "base/hash.hpp"

#include <xxhash.h>

namespace nvmeext {

std::uint64_t hash64(Bytes data, std::uint64_t seed) {
  return XXH3_64bits_withSeed(data.data(), data.size(), seed);
}

Hash128 hash128(Bytes data, std::uint64_t seed) {
  const XXH128_hash_t value = XXH3_128bits_withSeed(data.data(), data.size(), seed);
  Hash128 result{};
  store_le<std::uint64_t>(result, 0, value.low64);
  store_le<std::uint64_t>(result, 8, value.high64);
  return result;
}

}  // namespace nvmeext
