// Bitmaps of clusters, lowest bit first, in which a set bit means used.
#pragma once

#include "formats/area.hpp"

namespace nvmeext::formats {

/// About what `count` would give for all of `table`, from at most 512 KiB of it. It gets either the whole
/// table or pieces of whole 4 KiB.
std::uint64_t estimate_by_samples(const Area& table, const std::function<std::uint64_t(Bytes)>& count);

std::uint64_t estimate_free_clusters(const Area& bitmap, std::uint64_t cluster_count);

/// A bitmap has no checksum, so it counts only once the files have claimed exactly what it calls used.
/// Memory follows the number of free extents.
class ClusterLedger {
 public:
  ClusterLedger(const Area& bitmap, std::uint64_t cluster_count);

  void claim(std::uint64_t first, std::uint64_t count);
  /// Ends the claims. Returns the free bytes, for a cluster 0 that lies at `origin`.
  std::vector<Range> settle(std::uint64_t origin, std::uint64_t cluster_size);

 private:
  std::uint64_t cluster_count_;
  std::vector<Range> free_;
  std::uint64_t unclaimed_ = 0;
};

}  // namespace nvmeext::formats
