// The LBA Status Information log page, 0Eh.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <nvmeext/base/extent.hpp>
#include <nvmeext/spec/command.hpp>

namespace nvmeext {

/// Get Log Page for a part of the log. Both numbers are multiples of 4.
NVMEEXT_API Command lba_status_log_command(std::uint64_t offset_bytes, std::uint32_t size_bytes,
                                           bool retain_event);

struct LbaStatusElement {
  std::uint32_t nsid = 0;
  std::uint8_t ratype = 0;       ///< The Action Type that the drive recommends.
  bool whole_namespace = false;  ///< The drive names no ranges, and recommends checking everything.
  std::vector<Extent> extents;
};

struct LbaStatusLog {
  std::uint32_t lslplen = 0;
  std::uint32_t estulb = 0;  ///< An estimate of the unrecoverable blocks; FFFFFFFFh if the drive has none.
  std::uint16_t lsgc = 0;    ///< Changes with the log.
  std::vector<LbaStatusElement> elements;
};

NVMEEXT_API LbaStatusLog parse_lba_status_log(std::span<const std::uint8_t> log);

}  // namespace nvmeext
