// The walk over a map that comes before a copy, and the check of a drive's own map.
#pragma once

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

struct MapSummary {
  std::uint64_t mapped_bytes = 0;
  std::uint64_t fingerprint = 0;
  std::vector<Range> hole_samples;
  /// As many as bounded memory allows. A copy asks the drive again, and adds these to the answer, so that
  /// it skips nothing on the word of a reply that was not checked.
  std::vector<Range> first_ranges;
};

void add_to_fingerprint(std::uint64_t& fingerprint, Range range);

MapSummary summarize_map(const Source& source, RangeStreamPtr map, Monitor& monitor);

struct MapCheck {
  std::uint64_t unit;       ///< The map is rounded outward to this.
  const char* instead;      ///< How the warning ends if the map cannot be used.
  bool insisted = false;    ///< Whether a failed command is an error.
  bool is_written = false;  ///< Whether the drive is being written, and its writes are followed.
};

/// Walks a drive's own map, and reads a sample of its holes. A map that cannot be used gives nothing, and a
/// warning.
std::optional<MapSummary> check_map(Source& source, const MapCheck& how, Monitor& monitor);

}  // namespace nvmeext
