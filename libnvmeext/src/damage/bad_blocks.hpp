// Finding the blocks that a drive cannot read, or may soon lose.
#pragma once

#include "transfer/reading.hpp"

namespace nvmeext {

/// In bytes, in order.
struct BadRanges {
  std::vector<Range> unreadable;
  std::vector<Range> at_risk;  ///< The drive lists them, but they can still be read.
  bool lacks_list = false;     ///< The drive did not give its list, so more may be at risk.
};

struct ScanResult : BadRanges {
  FullPlan plan;
  std::vector<Range> scanned{};  ///< Only if asked for.
  std::uint64_t scanned_bytes = 0;
  bool used_verify = false;
};

/// Reads the mapped blocks, and those that the drive has doubts about. It goes on past errors.
ScanResult scan_for_bad_blocks(Source& source, const ReadOptions& options, Monitor& monitor,
                               bool lists_scanned = false);

/// What Get LBA Status gives with Action Types 10h and 11h, within `range`. Nothing if the drive lacks them.
std::vector<Range> ranges_in_doubt(const Source& source, Range range, Monitor& monitor);

}  // namespace nvmeext
