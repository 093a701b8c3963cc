// The I/O commands of the NVM Command Set, and the metadata that goes with a block.
#pragma once

#include <nvmeext/base/extent.hpp>
#include <nvmeext/spec/command.hpp>

#include "base/bytes.hpp"

namespace nvmeext {

/// NLB is 16 bits wide, and 0's based.
constexpr std::uint64_t most_blocks_per_command = 65536;

struct MetadataFormat {
  std::uint16_t size = 0;  ///< Bytes for each block.
  std::uint8_t dps = 0;    ///< The type of protection information in bits 2:0; bit 3 if it comes first.
  std::uint32_t elbaf = 0;

  unsigned pi_type() const { return size == 0 ? 0 : bits(dps, 2, 0); }
  /// 8 bytes with a 16-bit guard, 16 with the wider ones.
  std::size_t pi_size() const { return pi_type() == 0 ? 0 : bits(elbaf, 8, 7) == 0 ? 8 : 16; }
  std::size_t pi_offset() const { return bit(dps, 3) ? 0 : size - pi_size(); }
  friend bool operator==(const MetadataFormat&, const MetadataFormat&) = default;
};

/// The metadata of blocks that hold nothing: zeros, and protection information of all ones, which no
/// controller checks.
void fill_blank_metadata(const MetadataFormat& format, MutableBytes metadata);

/// Whether one block's metadata says no more than that: it is blank, or all zeros, or is what Write Zeroes
/// generates for this LBA.
bool is_blank_metadata(const MetadataFormat& format, Bytes metadata, std::uint64_t lba);

struct BlockFormat {
  std::uint32_t block_size = 0;
  std::uint16_t metadata_size = 0;
  bool interleaved = false;
};

/// Protection information passes through as it is: neither checked nor generated.
Command read_command(std::uint32_t nsid, Extent extent, BlockFormat format);
Command write_command(std::uint32_t nsid, Extent extent, BlockFormat format);
/// With `generate_pi` the controller gives the zeros valid protection information.
Command write_zeroes_command(std::uint32_t nsid, Extent extent, bool deallocate, bool generate_pi);
Command flush_command(std::uint32_t nsid);

}  // namespace nvmeext
