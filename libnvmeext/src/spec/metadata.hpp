// The metadata that goes with a block, and the protection information in it.
#pragma once

#include <algorithm>

#include "base/bytes.hpp"

namespace nvmeext {

/// The guard's width by an Extended LBA Format: 16, 32 or 64. PIF 3 leaves the choice to QPIF.
constexpr unsigned guard_bits(std::uint32_t elbaf) {
  return 16U << std::min(bits(elbaf, 8, 7) == 3 ? bits(elbaf, 12, 9) : bits(elbaf, 8, 7), 2U);
}

/// Whether two Extended LBA Formats have the same guard and the same size of storage tag.
constexpr bool same_protection(std::uint32_t first, std::uint32_t second) {
  return guard_bits(first) == guard_bits(second) && bits(first, 6, 0) == bits(second, 6, 0);
}

struct MetadataFormat {
  std::uint16_t size = 0;  ///< Bytes for each block.
  std::uint8_t dps = 0;    ///< The type of protection information in bits 2:0; bit 3 if it comes first.
  std::uint32_t elbaf = 0;

  unsigned pi_type() const { return size == 0 ? 0 : bits(dps, 2, 0); }
  std::size_t pi_size() const { return pi_type() == 0 ? 0 : guard_bits(elbaf) == 16 ? 8 : 16; }
  std::size_t pi_offset() const { return bit(dps, 3) ? 0 : size - pi_size(); }
  /// The reference tag that we give a block: as much of its LBA as fits, and 0 for type 3.
  std::uint64_t reference_tag(std::uint64_t lba) const;

  friend bool operator==(const MetadataFormat& a, const MetadataFormat& b) {
    return a.size == b.size && a.dps == b.dps && same_protection(a.elbaf, b.elbaf);
  }
};

/// The metadata of blocks that hold nothing: zeros, and protection information of all ones, which no
/// controller checks.
void fill_blank_metadata(const MetadataFormat& format, MutableBytes metadata);

/// Whether one block's metadata says no more than that: it is blank, or all zeros, or is what a controller
/// generates for zeros at this LBA.
bool is_blank_metadata(const MetadataFormat& format, Bytes metadata, std::uint64_t lba);

/// Whether a controller would fail one block for its guard.
bool has_wrong_guard(const MetadataFormat& format, Bytes data, Bytes metadata);

}  // namespace nvmeext
