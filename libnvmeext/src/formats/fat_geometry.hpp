// Where a FAT has its tables and its clusters.
#pragma once

#include "formats/reader.hpp"

namespace nvmeext::formats {

constexpr std::uint64_t first_fat_cluster = 2;
constexpr std::size_t fat_entry_bytes = 32;

struct FatGeometry {
  std::uint64_t width = 0;  ///< Of an entry of the table, in bits.
  std::uint64_t cluster_size = 0;
  std::uint64_t cluster_count = 0;
  std::vector<Range> tables;  ///< As far as they have entries.
  Range fixed_root;           ///< Empty in FAT32. The clusters follow it.

  /// The mark of a bad cluster. Those above it end a chain.
  std::uint64_t bad_mark() const { return (std::uint64_t{1} << std::min<std::uint64_t>(width, 28)) - 9; }

  std::uint64_t entry(Bytes table, std::uint64_t index) const {
    return width == 32   ? bits(le32(table, 4 * index), 27, 0)
           : width == 16 ? le16(table, 2 * index)
                         : bits(le16(table, index * 3 / 2) >> (index % 2 * 4), 11, 0);
  }

  Range bytes_of(std::uint64_t cluster, std::uint64_t count) const {
    const std::uint64_t begin = fixed_root.end + (cluster - first_fat_cluster) * cluster_size;
    return {begin, begin + count * cluster_size};
  }
};

FatGeometry read_fat_geometry(const Area& area, Bytes boot, Findings& found);

}  // namespace nvmeext::formats
