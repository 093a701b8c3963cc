// FAT12, FAT16 and FAT32. Nothing has a checksum, so the copies of the table must be equal, and the
// directories must account for every chain in it.
#include "formats/bitmap.hpp"
#include "formats/fat_geometry.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {

FatGeometry read_fat_geometry(const Area& area, Bytes boot, Findings& found) {
  const char* broken = "its boot sector is damaged";
  const std::uint64_t sector_size = le16(boot, 11);
  const std::uint64_t reserved_sectors = le16(boot, 14);
  const std::uint64_t table_count = u8(boot, 16);
  const bool wide = le16(boot, 22) == 0;
  const std::uint64_t table_bytes = (wide ? le32(boot, 36) : le16(boot, 22)) * sector_size;
  const std::uint64_t root_bytes = le16(boot, 17) * fat_entry_bytes;
  require(is_power_of_two_in(sector_size, 512, 4096) && is_power_of_two_in(u8(boot, 13), 1, 128) &&
              reserved_sectors != 0 && table_count >= 1 && table_count <= 4 && wide == (root_bytes == 0),
          broken);
  found.largest_sector_size = sector_size;
  set_span(area, le16(boot, 19) != 0 ? le16(boot, 19) : le32(boot, 32), sector_size, found);
  if (root_bytes % sector_size != 0) {
    decline("its root directory ends within a sector, so systems differ on where its clusters start");
  }

  FatGeometry geometry{.cluster_size = u8(boot, 13) * sector_size};
  const std::uint64_t root_offset = reserved_sectors * sector_size + table_count * table_bytes;
  geometry.fixed_root = {root_offset, root_offset + root_bytes};
  require(geometry.fixed_root.end < found.span_bytes, broken);
  geometry.cluster_count = (found.span_bytes - geometry.fixed_root.end) / geometry.cluster_size;
  geometry.width = wide ? 32 : geometry.cluster_count < 4085 ? 12 : 16;
  const std::uint64_t needed_bytes =
      divide_up((first_fat_cluster + geometry.cluster_count) * geometry.width, 8);
  require(needed_bytes <= table_bytes && first_fat_cluster + geometry.cluster_count <= geometry.bad_mark(),
          broken);
  for (std::uint64_t i = 0; i < table_count; ++i) {
    geometry.tables.push_back(area.range(reserved_sectors * sector_size + i * table_bytes, needed_bytes));
  }
  return geometry;
}

namespace {

void check_state(const Area& area, Bytes boot, const FatGeometry& geometry) {
  const bool wide = geometry.width == 32;
  // Linux sets a flag in the boot sector. Windows clears the two highest bits of the table's second entry.
  const std::uint64_t second = geometry.entry(area.read(geometry.tables[0].begin, 8), 1);
  require(bits(u8(boot, wide ? 0x41 : 0x25), 1, 0) == 0 &&
              (geometry.width == 12 || second >> (wide ? 26 : 14) == 3),
          "it is marked as dirty: it was not unmounted, or has errors");
  constexpr std::string_view bitlocker = "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01";
  if (has_text(boot, 424, bitlocker)) {
    decline("it is encrypted by BitLocker To Go");
  }
  if (!wide) {
    return;
  }
  require_known_features(le16(boot, 42), 0);
  if (bit(le16(boot, 40), 7)) {
    decline("its tables are not kept equal");
  }
  if (geometry.cluster_count < 65525) {
    decline("it has too few clusters for FAT32, so systems differ on how to read it");
  }
}

/// The table as runs of clusters that lead each to the next, so that memory follows the files' pieces.
class Chains {
 public:
  Chains(const Area& area, const FatGeometry& geometry, std::vector<Range>& free) : geometry_(geometry) {
    const Area table = area.part({geometry.tables[0]});
    table.scan({0, table.size()}, [&](std::uint64_t offset, Bytes chunk) {
      for (const Range copy : std::span(geometry.tables).subspan(1)) {
        require(same_bytes(chunk, area.read(copy.begin + offset, chunk.size())),
                "the copies of its table differ");
      }
      // Only FAT32 has more than one chunk.
      const std::uint64_t base = offset * 8 / geometry.width;
      const std::uint64_t end = base + chunk.size() * 8 / geometry.width;
      for (std::uint64_t cluster = std::max(base, first_fat_cluster); cluster < end; ++cluster) {
        if (const std::uint64_t next = geometry.entry(chunk, cluster - base); next == 0) {
          append_merged(free, geometry.bytes_of(cluster, 1));
        } else if (next != geometry.bad_mark()) {
          add(static_cast<std::uint32_t>(cluster), static_cast<std::uint32_t>(next));
        }
      }
    });
  }

  /// The bytes of a chain. No run can be taken twice, which ends every loop.
  std::vector<Range> take(std::uint64_t cluster) {
    std::vector<Range> pieces;
    do {
      const auto run = std::partition_point(runs_.begin(), runs_.end(),
                                            [&](const Run& other) { return other.first < cluster; });
      require(run != runs_.end() && run->first == cluster && !run->taken,
              "a file leads into a free cluster, or into another file");
      run->taken = true;
      pieces.push_back(geometry_.bytes_of(cluster, run->count));
      cluster = run->next;
    } while (cluster < geometry_.bad_mark());
    return pieces;
  }

  bool all_taken() const {
    return std::all_of(runs_.begin(), runs_.end(), [](const Run& run) { return run.taken; });
  }

 private:
  struct Run {
    std::uint32_t first;
    std::uint32_t count;
    std::uint32_t next;
    bool taken;
  };

  void add(std::uint32_t cluster, std::uint32_t next) {
    if (runs_.empty() || runs_.back().next != cluster || runs_.back().first + runs_.back().count != cluster) {
      runs_.push_back({.first = cluster});
    }
    ++runs_.back().count;
    runs_.back().next = next;
  }

  const FatGeometry& geometry_;
  std::vector<Run> runs_;
};

/// Takes the chains of a directory's files, and notes its subdirectories.
void read_directory(Bytes entries, const FatGeometry& geometry, Chains& chains,
                    std::vector<std::uint64_t>& pending) {
  for (; !entries.empty() && entries[0] != 0; entries = rest(entries, fat_entry_bytes)) {
    const Bytes entry = field(entries, 0, fat_entry_bytes);
    const bool deleted = entry[0] == 0xe5;
    const bool label_or_long_name = bit(entry[11], 3);
    if (deleted || label_or_long_name || has_text(entry, 0, ".          ") ||
        has_text(entry, 0, "..         ")) {
      continue;
    }
    const std::uint64_t cluster = le16(entry, 26) | (geometry.width == 32 ? le16(entry, 20) << 16U : 0);
    if (bit(entry[11], 4)) {
      pending.push_back(cluster);
    } else {
      require((cluster == 0 ? 0 : total_size(chains.take(cluster))) ==
                  round_up(le32(entry, 28), geometry.cluster_size),
              "a file's size disagrees with its clusters");
    }
  }
}

void check_directories(const Area& area, Bytes boot, const FatGeometry& geometry, Chains& chains) {
  const auto read_all = [&](std::vector<Range> pieces) {
    const Area directory = area.part(std::move(pieces));
    return directory.read(0, directory.size());
  };
  // Chains are taken as they are found, so what is pending is bounded by the table.
  std::vector<std::vector<Range>> pending{geometry.width == 32 ? chains.take(le32(boot, 44))
                                                               : std::vector{geometry.fixed_root}};
  for (bool root = true; !pending.empty(); root = false) {
    const Block entries = read_all(std::move(pending.back()));
    pending.pop_back();
    // This shows too that the clusters lie where the boot sector says.
    require(root || has_text(entries, 0, ".          "), "a directory is damaged");
    std::vector<std::uint64_t> subdirectories;
    read_directory(entries, geometry, chains, subdirectories);
    for (const std::uint64_t cluster : subdirectories) {
      pending.push_back(chains.take(cluster));
    }
  }
  require(chains.all_taken(), "it has used clusters that belong to no file");
}

}  // namespace

void read_fat(const Area& area, Effort effort, Findings& found) {
  const Block boot = area.read(0, 512);
  const FatGeometry geometry = read_fat_geometry(area, boot, found);
  check_state(area, boot, geometry);
  if (effort == Effort::exact) {
    Chains chains(area, geometry, found.free);
    check_directories(area, boot, geometry, chains);
    return;
  }
  const std::uint64_t free_clusters =
      estimate_by_samples(area.part({geometry.tables[0]}), [&](Bytes entries) {
        std::uint64_t count = 0;
        for (std::uint64_t i = 0; i < entries.size() * 8 / geometry.width; ++i) {
          count += geometry.entry(entries, i) == 0 ? 1 : 0;
        }
        return count;
      });
  found.estimated_free_bytes = std::min(free_clusters, geometry.cluster_count) * geometry.cluster_size;
}

}  // namespace nvmeext::formats
