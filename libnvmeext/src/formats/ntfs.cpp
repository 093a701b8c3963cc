// NTFS. Linux's drivers set no dirty flag while they write, so $Bitmap is checked against every file.
#include "formats/bitmap.hpp"
#include "formats/ntfs_mft.hpp"
#include "formats/ntfs_state.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {

void read_ntfs(const Area& area, Effort effort, Findings& found) {
  const Block boot = area.read(0, 512);
  const std::uint64_t sector_size = le16(boot, 11);
  const std::uint64_t cluster_size = ntfs::cluster_size_of(boot);
  const std::uint64_t sector_count = le64(boot, 40);
  require(sector_count != UINT64_MAX, "its boot sector is damaged");
  found.largest_sector_size = sector_size;
  // A copy of the boot sector follows the sectors that it counts.
  set_span(area, sector_count + 1, sector_size, found);
  const std::uint64_t cluster_count = sector_count * sector_size / cluster_size;
  const Area volume = area.part({area.range(0, cluster_count, cluster_size)});

  const ntfs::Mft mft(volume, boot, cluster_size);
  ntfs::require_clean(volume, mft);
  constexpr std::uint64_t bitmap_file = 6;
  const Area bitmap = mft.open(bitmap_file, ntfs::data_attribute);
  if (effort == Effort::estimate) {
    found.estimated_free_bytes = estimate_free_clusters(bitmap, cluster_count) * cluster_size;
    return;
  }
  ClusterLedger ledger(bitmap, cluster_count);
  mft.for_each_run([&](std::uint64_t first, std::uint64_t count) { ledger.claim(first, count); });
  found.free = ledger.settle(0, cluster_size);
}

}  // namespace nvmeext::formats
