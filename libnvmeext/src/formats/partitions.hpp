// Partition tables and signatures, by libblkid.
#pragma once

#include "formats/format.hpp"

namespace nvmeext {

/// The partitions in order, or the whole source as number 0, each with its type. `whole_reason` is set where
/// something is in doubt, and `used_bytes` is not set.
std::vector<PartitionUse> probe_partitions(const DiskView& disk);

struct ProbedDisk {
  std::string table;  ///< "gpt" or "dos"; empty where the only partition is number 0.
  std::vector<PartitionUse> partitions;
  std::uint32_t sector_size = 0;      ///< What the table counts in.
  bool sector_size_is_guess = false;  ///< It is an image's, and nothing in it speaks against 4096 either.
  bool has_unread_table = false;      ///< The only partition is number 0, although there is a table too.
};

constexpr const char* dynamic_disk_reason = "it holds the volumes of a Windows dynamic disk";
constexpr const char* unreadable_reason = "its signature could not be read";

/// The same, with the kind of table.
ProbedDisk probe_disk(const DiskView& disk);

inline Range range_of(const PartitionUse& partition) {
  return {partition.offset_bytes, partition.offset_bytes + partition.size_bytes};
}

}  // namespace nvmeext
