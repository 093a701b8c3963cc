// The I/O commands of the NVM Command Set.
#pragma once

#include <nvmeext/base/extent.hpp>
#include <nvmeext/spec/command.hpp>

#include "spec/metadata.hpp"

namespace nvmeext {

/// NLB is 16 bits wide, and 0's based.
constexpr std::uint64_t most_blocks_per_command = 65536;

struct BlockFormat {
  std::uint32_t block_size = 0;
  std::uint16_t metadata_size = 0;
  bool interleaved = false;
};

/// Protection information passes through as it is: neither checked nor generated.
Command read_command(std::uint32_t nsid, Extent extent, BlockFormat format);
Command write_command(std::uint32_t nsid, Extent extent, BlockFormat format);
Command write_zeroes_command(std::uint32_t nsid, Extent extent, bool deallocate);
Command verify_command(std::uint32_t nsid, Extent extent);
Command flush_command(std::uint32_t nsid);

enum class Protection {
  carry,  ///< Nothing is checked, but type 1 wants its reference tag in every command.
  check_guard,
  check,     ///< The guard, and the reference tag where the type ties it to the LBA.
  generate,  ///< Metadata that is all protection information is then not transferred.
};

/// One of those commands, with PRINFO and the tags. It stays as it is for a format without protection.
Command with_protection(Command command, const MetadataFormat& format, Protection action);

}  // namespace nvmeext
