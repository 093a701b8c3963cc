// The ways to find which blocks hold data.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <nvmeext/base/export.hpp>

namespace nvmeext {

enum class AllocationMethod {
  automatic,   ///< The first of lba_status, extents and scan that applies.
  lba_status,  ///< Get LBA Status, Action Type 02h.
  extents,     ///< SEEK_DATA, NBD block status, or a snapshot's index.
  scan,        ///< Read everything, and drop zero blocks.
  filesystem,  ///< The file systems' own bitmaps. Free space becomes zeros.
  map,         ///< Another tool's map: `AllocationOptions::maps`. Free space becomes zeros.
};

/// The name that the command line and JSON use: "auto", "lba-status", "extents", "scan", "filesystem", "map".
NVMEEXT_API const char* to_string(AllocationMethod method) noexcept;
NVMEEXT_API AllocationMethod parse_allocation_method(const std::string& name);

/// A ddrescue mapfile, a bmap file, or the JSON of `nvmeext map`.
struct MapFile {
  std::string path;
  std::uint32_t partition = 0;  ///< The partition that it describes; 0 for the whole source.
};

struct AllocationOptions {
  AllocationMethod method = AllocationMethod::automatic;
  /// With `automatic` or `map`, what the files leave out is copied whole. With `filesystem`, they stand in
  /// for the partitions that they name.
  std::vector<MapFile> maps;
};

/// What a file system map makes of one partition, or of a layer within one.
struct PartitionUse {
  std::uint32_t number = 0;        ///< 0 for a source with no partition table, and for a volume.
  std::uint64_t offset_bytes = 0;  ///< Of its first byte, within the layer that holds it.
  std::uint64_t size_bytes = 0;
  std::uint64_t used_bytes = 0;        ///< What is copied of it.
  std::string type;                    ///< As blkid names it; empty if unknown.
  std::string whole_reason;            ///< Why it is copied whole; empty if it is not.
  std::string name{};                  ///< Of a logical volume or an array. Any bytes, as the disk has them.
  std::vector<PartitionUse> layers{};  ///< The volumes or partitions within it.
};

}  // namespace nvmeext
