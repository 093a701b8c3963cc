#include "formats/checksums.hpp"

#include <xxhash.h>

#if NVMEEXT_HAVE_FILESYSTEMS
#include <openssl/sha.h>
#endif

#include <bit>

#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

/// Row n holds the effect of a byte that n more follow, so that eight bytes take one step.
using CrcTable = std::array<std::array<std::uint32_t, 256>, 8>;

constexpr CrcTable crc_table(std::uint32_t reflected_polynomial) {
  CrcTable table{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& row : table) {
      for (int i = 0; i < 8; ++i) {
        crc = (crc >> 1U) ^ (bit(crc, 0) ? reflected_polynomial : 0);
      }
      row[byte] = crc;
    }
  }
  return table;
}

std::uint32_t update_crc(const CrcTable& table, std::uint32_t crc, Bytes data) {
  for (; data.size() >= 8; data = data.subspan(8)) {
    const std::uint8_t* next = data.data();
    crc = table[7][next[0] ^ bits(crc, 7, 0)] ^ table[6][next[1] ^ bits(crc, 15, 8)] ^
          table[5][next[2] ^ bits(crc, 23, 16)] ^ table[4][next[3] ^ bits(crc, 31, 24)] ^ table[3][next[4]] ^
          table[2][next[5]] ^ table[1][next[6]] ^ table[0][next[7]];
  }
  for (const std::uint8_t byte : data) {
    crc = table[0][byte ^ bits(crc, 7, 0)] ^ (crc >> 8U);
  }
  return crc;
}

// BLAKE2b follows RFC 7693. libcrypto has its 256-bit form only from version 3.2 on.
using BlakeState = std::array<std::uint64_t, 8>;
constexpr BlakeState blake_start{0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b,
                                 0xa54ff53a5f1d36f1, 0x510e527fade682d1, 0x9b05688c2b3e6c1f,
                                 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179};

void blake_compress(BlakeState& state, Bytes block, std::uint64_t bytes_so_far, bool last) {
  // The order of the message's words in each round, a hex digit for each.
  constexpr std::array<std::uint64_t, 10> orders{
      0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194, 0x7931dcbe265a40f8, 0x905724afe1bc683d,
      0x2c6a0b834d75fe19, 0xc51fed4a0763928b, 0xdb7ec13950f4862a, 0x6fe9b308c2d714a5, 0xa2847615fb9e3cd0};
  std::array<std::uint64_t, 16> message{};
  std::array<std::uint64_t, 16> v{};
  for (std::size_t i = 0; i < 16; ++i) {
    message[i] = le64(block, 8 * i);
    v[i] = i < 8 ? state[i] : blake_start[i - 8];
  }
  v[12] ^= bytes_so_far;
  v[14] ^= last ? UINT64_MAX : 0;
  for (std::size_t round = 0; round < 12; ++round) {
    std::uint64_t order = orders[round % 10];
    // Four columns, and then four diagonals.
    for (std::size_t i = 0; i < 8; ++i) {
      const std::size_t slant = i / 4;
      std::uint64_t& a = v[i % 4];
      std::uint64_t& b = v[4 + (i + slant) % 4];
      std::uint64_t& c = v[8 + (i + 2 * slant) % 4];
      std::uint64_t& d = v[12 + (i + 3 * slant) % 4];
      for (const auto& [first, second] : {std::pair{32, 24}, std::pair{16, 63}}) {
        order = std::rotl(order, 4);
        a += b + message[order % 16];
        d = std::rotr(d ^ a, first);
        c += d;
        b = std::rotr(b ^ c, second);
      }
    }
  }
  for (std::size_t i = 0; i < 8; ++i) {
    state[i] ^= v[i] ^ v[i + 8];
  }
}

}  // namespace

std::uint32_t crc32(std::uint32_t crc, Bytes data) {
  static constexpr CrcTable table = crc_table(0xedb88320);
  return update_crc(table, crc, data);
}

std::uint32_t crc32c(std::uint32_t crc, Bytes data) {
  static constexpr CrcTable table = crc_table(0x82f63b78);
  return update_crc(table, crc, data);
}

std::uint32_t crc32c_around(std::uint32_t crc, Bytes data, std::size_t field_offset) {
  constexpr std::array<std::uint8_t, 4> zeros{};
  return crc32c(crc32c(crc32c(crc, field(data, 0, field_offset)), zeros), rest(data, field_offset + 4));
}

std::uint64_t xxh64(Bytes data) { return XXH64(data.data(), data.size(), 0); }

Digest sha256([[maybe_unused]] Bytes data) {
#if NVMEEXT_HAVE_FILESYSTEMS
  if (Digest digest{}; SHA256(data.data(), data.size(), digest.data()) != nullptr) {
    return digest;
  }
#endif
  decline("this build has no SHA-256");
}

Digest blake2b_256(Bytes data) {
  Digest digest{};
  BlakeState state = blake_start;
  state[0] ^= 0x01010000 | digest.size();
  std::size_t done = 0;
  do {
    std::array<std::uint8_t, 128> block{};
    const Bytes next = data.subspan(done, std::min(block.size(), data.size() - done));
    copy_bytes(next, block);
    done += next.size();
    blake_compress(state, block, done, done == data.size());
  } while (done < data.size());
  for (std::size_t i = 0; i < 4; ++i) {
    store_le<std::uint64_t>(digest, 8 * i, state[i]);
  }
  return digest;
}

}  // namespace nvmeext::formats
