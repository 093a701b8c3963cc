// The Get LBA Status command and its reply.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <nvmeext/base/extent.hpp>
#include <nvmeext/spec/command.hpp>

namespace nvmeext {

/// The Action Type.
enum class LbaAction : std::uint8_t {
  allocated = 0x02,  ///< Allocated blocks.
  scan = 0x10,       ///< Scan the medium, and return the blocks that may be unrecoverable.
  tracked = 0x11,    ///< The blocks already known to be possibly unrecoverable.
};

/// `block_count` is at most 65,535, and 0 means "to the end of the namespace". `reply_bytes` is a multiple
/// of 4, and at least 8.
NVMEEXT_API Command get_lba_status_command(std::uint32_t nsid, LbaAction action, std::uint64_t slba,
                                           std::uint64_t block_count, std::uint32_t reply_bytes);

struct LbaStatusDescriptor {
  Extent extent;
  std::uint8_t status = 0;  ///< Its meaning depends on the action that was sent.
};

/// A descriptor's status in words.
NVMEEXT_API const char* describe_lba_status(LbaAction action, std::uint8_t status) noexcept;

struct LbaStatusReply {
  std::uint8_t cmpc = 0;  ///< 2: the range is complete. 1: there is more. 0: no indication.
  std::vector<LbaStatusDescriptor> descriptors;
};

/// Fails on a reserved CMPC, and on more descriptors than `reply` can hold.
NVMEEXT_API LbaStatusReply parse_lba_status(std::span<const std::uint8_t> reply);

}  // namespace nvmeext
