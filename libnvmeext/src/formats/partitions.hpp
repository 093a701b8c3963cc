// Partition tables and signatures, by libblkid.
#pragma once

#include <map>

#include "formats/area.hpp"
#include "formats/format.hpp"

namespace nvmeext {

/// The partitions in order, or the whole source as number 0, each with its type. `whole_reason` is set where
/// something is in doubt, and `used_bytes` is not set.
std::vector<PartitionUse> probe_partitions(const DiskView& disk);

struct PartitionText {
  std::string name;   ///< From a GPT.
  std::string label;  ///< From the content.
};

struct ProbedDisk {
  std::string table;  ///< "gpt" or "dos"; empty where the only partition is number 0.
  std::vector<PartitionUse> partitions;
  std::uint32_t sector_size = 0;      ///< What the table counts in.
  bool sector_size_is_guess = false;  ///< It is an image's, and nothing in it speaks against 4096 either.
  bool has_unread_table = false;      ///< The only partition is number 0, although there is a table too.
  std::map<std::uint32_t, PartitionText> texts{};  ///< By number.
};

constexpr const char* dynamic_disk_reason = "it holds the volumes of a Windows dynamic disk";
constexpr const char* ambiguous_reason = "it has more than one signature; wipefs lists them";
constexpr const char* overlap_reason = "it overlaps another partition";
constexpr const char* encrypted_reason = "it is encrypted";
constexpr const char* unreadable_reason = "its signature could not be read";

/// The same, with the kind of table.
ProbedDisk probe_disk(const DiskView& disk);

/// The number and place of each partition that a table in these sectors has, without extended ones.
std::vector<PartitionUse> list_table(const DiskView& disk, std::uint32_t sector_size);

/// A volume as a disk in its own right. `area` must outlive the view.
inline DiskView view_of_area(const formats::Area& area, const std::string& name) {
  return {.name = name, .size_bytes = area.size(), .read = [&area](std::uint64_t offset, MutableBytes data) {
            area.read(offset, data);
          }};
}

inline Range range_of(const PartitionUse& partition) {
  return {partition.offset_bytes, partition.offset_bytes + partition.size_bytes};
}

}  // namespace nvmeext
