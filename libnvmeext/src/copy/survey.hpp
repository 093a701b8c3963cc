// Choosing the map of a source, and that of a destination.
#pragma once

#include "allocation/map_files.hpp"
#include "base/monitor.hpp"
#include "copy/blocks.hpp"
#include "formats/format.hpp"

namespace nvmeext {

struct Survey {
  AllocationMethod method = AllocationMethod::scan;
  std::string reason;
  std::vector<PartitionUse> partitions;
  std::optional<std::uint64_t> mapped_bytes;
  std::uint64_t filesystem_free_bytes = 0;
  /// Changes when the map does.
  std::uint64_t fingerprint = 0;
  /// The same for the part that comes from file systems or map files; 0 without them.
  std::uint64_t content_fingerprint = 0;
  /// Merged, within the source, and rounded outward: to its blocks for a map file, and else to the unit.
  RangeFactory ranges;
  std::vector<RangeChecksum> checksums;
  /// While writes are followed: what was left out as free space, and what mounted file systems called free.
  std::vector<Range> skipped{}, mounted_free{};
};

/// For the readers of tables and file systems.
DiskView view_of(Source& source, Monitor& monitor);

struct SurveyRequest {
  AllocationOptions allocation;
  std::uint64_t unit = 4096;
  bool with_hint = false;     ///< Allows a look at the content, to see what a file system map would save.
  bool takes_rounds = false;  ///< Whether the caller will ask for the rounds that may follow the map.
  /// Set while the source's writes are followed, which makes it safe to ask mounted file systems what is
  /// free.
  std::function<std::vector<Range>()> mounted_free_space{};
};

/// Chooses how to map a source, and walks the map once. A drive's own map is used only if a sample of its
/// holes is empty; otherwise the choice falls to the scan, with a warning.
Survey survey_source(Source& source, const SurveyRequest& request, Monitor& monitor);

/// Where a destination may read as something other than zeros, within `size_bytes`. That is all of it,
/// unless it has a map and its holes read as zeros. Where the map fails, the rest is included.
RangeStreamPtr held_ranges(Source& destination, std::uint64_t size_bytes, std::uint64_t unit,
                           Monitor& monitor);
/// The same, after checking a sample of the holes; for a reader that will not look at them again.
RangeStreamPtr checked_held_ranges(Source& destination, std::uint64_t size_bytes, std::uint64_t unit,
                                   Monitor& monitor);

}  // namespace nvmeext
