#include "allocation/content_map.hpp"

#include <map>

#include "allocation/neighbour_views.hpp"
#include "base/fail.hpp"
#include "formats/content.hpp"
#include "formats/partitions.hpp"
#include "formats/vetoes.hpp"

namespace nvmeext {
namespace {

/// A short map that fits a partition at least as well as the disk may well be that partition's.
void refuse_partition_map(const DiskView& disk, const std::string& path, std::uint64_t described_bytes,
                          const Wording& wording) {
  for (const PartitionUse& partition :
       NVMEEXT_HAVE_FILESYSTEMS != 0 ? probe_partitions(disk) : std::vector<PartitionUse>()) {
    if (partition.number != 0 && partition.size_bytes >= described_bytes) {
      fail(ErrorKind::refused, "the map {} fits partition {} better than all of {}; use {}", path,
           partition.number, disk.name, wording.option("partition_maps"));
    }
  }
}

FreeSpace free_space_by_map(const DiskView& disk, Range range, const MapFile& file, ContentMap& content,
                            const Wording& wording) {
  std::vector<std::string>& warnings = content.warnings;
  const std::string subject =
      file.partition == 0 ? disk.name : fmt::format("partition {} of {}", file.partition, disk.name);
  const ParsedMap map = load_map(file.path, range.size(), subject, wording);
  if (map.size_bytes < range.size() && file.partition == 0) {
    refuse_partition_map(disk, file.path, map.size_bytes, wording);
  }
  warnings.insert(warnings.end(), map.warnings.begin(), map.warnings.end());
  if (const std::string veto = veto_by_writers(disk, range); !veto.empty()) {
    warnings.push_back(
        fmt::format("{} is in use, so the map {} may be out of date, and is not used", subject, file.path));
    return {veto};
  }
  for (const std::string& doubt : doubtful_contents(disk, range)) {
    warnings.push_back(fmt::format("the map {} may leave out data, and is followed all the same: {} has {}",
                                   file.path, disk.name, doubt));
  }
  for (RangeChecksum checksum : map.checksums) {
    checksum.range = {range.begin + checksum.range.begin, range.begin + checksum.range.end};
    content.checksums.push_back(std::move(checksum));
  }
  FreeSpace space;
  for (const Range free : complement(map.ranges, {0, range.size()})) {
    space.free.push_back({range.begin + free.begin, range.begin + free.end});
  }
  space.free_bytes = total_size(space.free);
  return space;
}

}  // namespace

ContentMap map_content(const DiskView& source, const AllocationOptions& options, const Wording& wording) {
  const DiskView disk = with_neighbours(source);
  const bool read_filesystems = options.method == AllocationMethod::filesystem;
  std::map<std::uint32_t, const MapFile*> files;
  for (const MapFile& file : options.maps) {
    if (!files.emplace(file.partition, &file).second ||
        (files.contains(0) && (files.size() > 1 || read_filesystems))) {
      fail(ErrorKind::usage, "{} covers blocks that another map file, or {}, already covers", file.path,
           wording.option("allocation", "filesystem"));
    }
  }
  ContentMap content;
  const Range all{0, disk.size_bytes};
  if (files.contains(0)) {
    content.ranges = complement(free_space_by_map(disk, all, *files[0], content, wording).free, all);
    return content;
  }

  content.partitions = probe_partitions(disk);
  std::vector<Range> free;
  if (read_filesystems) {
    free = find_free_space(disk, content.partitions,
                           [&](const PartitionUse& partition) { return !files.contains(partition.number); });
  }
  for (PartitionUse& partition : content.partitions) {
    const Range range = range_of(partition);
    const auto file = files.extract(partition.number);
    if (file && range.end > disk.size_bytes) {
      fail(ErrorKind::refused, "partition {} passes the end of {}", partition.number, disk.name);
    }
    if (file || !read_filesystems) {
      const FreeSpace space =
          record(partition, file ? free_space_by_map(disk, range, *file.mapped(), content, wording)
                                 : FreeSpace{"no map was given for it"});
      free.insert(free.end(), space.free.begin(), space.free.end());
    }
  }
  if (!files.empty()) {
    fail(ErrorKind::usage, "{} has no partition {}", disk.name, files.begin()->first);
  }
  content.ranges = complement(normalized(std::move(free)), all);
  return content;
}

}  // namespace nvmeext
