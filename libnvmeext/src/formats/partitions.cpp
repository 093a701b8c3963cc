#include "formats/partitions.hpp"

#include "base/fail.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <blkid.h>

#include <array>

#include "formats/probe_file.hpp"
#include "formats/table.hpp"

namespace nvmeext {
namespace {

/// libblkid overlooks an MBR in a sector that begins like NTFS or FAT, as after partitioning without wiping.
bool has_mbr_entries(const DiskView& disk, Range range) {
  std::array<std::uint8_t, 512> sector{};
  if (range.size() < sector.size()) {
    return false;
  }
  disk.read(range.begin, sector);
  bool found = false;
  for (std::size_t at = 446; at < 510; at += 16) {
    if (bits(sector[at], 6, 0) != 0) {
      return false;
    }
    // Some tools give a bare FAT an entry for itself, which starts at 0.
    const std::uint64_t start = load_le<std::uint32_t>(sector, at + 8);
    found = found || (sector[at + 4] != 0 && start != 0 && start * 512 < range.size() &&
                      load_le<std::uint32_t>(sector, at + 12) != 0);
  }
  return found && load_le<std::uint16_t>(sector, 510) == 0xaa55;
}

std::string value_of(const Probe& probe, const char* name) {
  const char* value = nullptr;
  return blkid_probe_lookup_value(probe.get(), name, &value, nullptr) == 0 ? value : "";
}

/// libblkid looks no further once it has found a RAID or a volume group, whose label may be a stale one.
bool has_other_signature(ProbeFile& file, const PartitionUse& partition) {
  const Probe probe = file.probe_signatures(range_of(partition));
  std::string type = partition.type;
  std::array<char*, 2> types{type.data(), nullptr};
  return blkid_probe_filter_superblocks_type(probe.get(), BLKID_FLTR_NOTIN, types.data()) != 0 ||
         blkid_do_safeprobe(probe.get()) != 1;
}

/// libblkid 2.41 reports an ambiguous result as it does an error.
bool has_two_signatures(ProbeFile& file, const PartitionUse& partition) {
  const Probe probe = file.probe_signatures(range_of(partition));
  int count = 0;
  while (count < 2 && blkid_do_probe(probe.get()) == 0) {
    ++count;
  }
  return count == 2;
}

/// Sets the type and the label, and says whether there is any signature.
bool identify(ProbeFile& file, PartitionUse& partition, std::string& label) {
  if (!file.can_show_signatures(range_of(partition))) {
    partition.whole_reason = unreadable_reason;
    return true;
  }
  const Probe probe = file.probe_signatures(range_of(partition));
  blkid_probe_set_superblocks_flags(probe.get(), BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
                                                     BLKID_SUBLKS_VERSION | BLKID_SUBLKS_LABEL |
                                                     BLKID_SUBLKS_BADCSUM);
  const int result = blkid_do_safeprobe(probe.get());
  partition.type = result == 0 ? value_of(probe, "TYPE") : "";
  label = result == 0 ? value_of(probe, "LABEL") : "";
  const std::string usage = result == 0 ? value_of(probe, "USAGE") : "";
  const bool container = usage == "raid" && formats::is_known(partition.type);
  // These versions lie at the end, so the array's content shows through.
  const bool trails = partition.type == "linux_raid_member" &&
                      (value_of(probe, "VERSION") == "1.0" || value_of(probe, "VERSION").starts_with("0."));
  const bool ambiguous = result < 0 ? result == -2 || has_two_signatures(file, partition)
                                    : container && !trails && has_other_signature(file, partition);
  partition.whole_reason = ambiguous    ? ambiguous_reason
                           : result < 0 ? unreadable_reason
                           : result > 0 ? "it has no known signature"
                           : usage == "raid" && !container
                               ? "it is a member of a kind of RAID that is not read"
                           : usage == "crypto" ? encrypted_reason
                                               : "";
  return result <= 0;
}

struct Table {
  std::string type;
  std::vector<PartitionUse> partitions;
  std::size_t signatures = 0;
  std::uint32_t sector_size = 0;
  bool passes_end = false;
  bool is_guess = false;
  std::map<std::uint32_t, PartitionText> texts{};
};

/// Such a partition begins with a volume that may go on elsewhere, after other volumes.
bool is_dynamic(blkid_partition entry) {
  const char* guid = blkid_partition_get_type_string(entry);
  return guid != nullptr ? std::string_view(guid) == "af9b60a0-1431-4f62-bc68-3311714a69ad"
                         : blkid_partition_get_type(entry) == 0x42;
}

Table read_table(ProbeFile& file, Range bounds, unsigned sector_size) {
  const Probe probe = file.probe_table(bounds, sector_size);
  blkid_partlist list = blkid_probe_get_partitions(probe.get());
  blkid_parttable root = list != nullptr ? blkid_partlist_get_table(list) : nullptr;
  Table table{.type = root != nullptr ? blkid_parttable_get_type(root) : "", .sector_size = sector_size};
  for (int i = 0; root != nullptr && i < blkid_partlist_numof_partitions(list); ++i) {
    blkid_partition entry = blkid_partlist_get_partition(list, i);
    const PartitionUse partition{
        .number = static_cast<std::uint32_t>(blkid_partition_get_partno(entry)),
        .offset_bytes = static_cast<std::uint64_t>(blkid_partition_get_start(entry)) * 512,
        .size_bytes = static_cast<std::uint64_t>(blkid_partition_get_size(entry)) * 512,
        .whole_reason = is_dynamic(entry) ? dynamic_disk_reason : ""};
    if (blkid_partition_is_extended(entry) == 0 && partition.size_bytes != 0) {
      const char* name = blkid_partition_get_name(entry);
      table.texts[partition.number].name = name != nullptr ? name : "";
      table.partitions.push_back(partition);
    }
  }
  return table;
}

void examine_partitions(ProbeFile& file, Table& table, const DiskView& disk) {
  std::sort(table.partitions.begin(), table.partitions.end(),
            [](const PartitionUse& a, const PartitionUse& b) { return a.offset_bytes < b.offset_bytes; });
  for (PartitionUse& partition : table.partitions) {
    const auto overlaps = [&](const PartitionUse& other) {
      return &other != &partition && !intersection(range_of(other), range_of(partition)).empty();
    };
    const bool dynamic = !partition.whole_reason.empty();
    if (range_of(partition).empty() || range_of(partition).end > disk.size_bytes) {
      table.passes_end = true;
      partition.whole_reason = "it passes the end of the disk";
    } else if (std::any_of(table.partitions.begin(), table.partitions.end(), overlaps)) {
      partition.whole_reason = overlap_reason;
    } else if (identify(file, partition, table.texts[partition.number].label)) {
      ++table.signatures;
      if (partition.whole_reason.empty() && (!read_table(file, range_of(partition), 512).partitions.empty() ||
                                             has_mbr_entries(disk, range_of(partition)))) {
        partition.whole_reason = "it has a partition table of its own too";
      }
    }
    if (dynamic) {
      partition.whole_reason = dynamic_disk_reason;
    }
  }
}

/// An image file does not say which sector size its table counts in, so both usual ones are tried.
std::vector<Table> find_tables(ProbeFile& file, const DiskView& disk) {
  std::vector<Table> tables;
  for (const unsigned sector_size :
       disk.sector_size != 0 ? std::vector{disk.sector_size} : std::vector{512U, 4096U}) {
    if (Table table = read_table(file, {0, disk.size_bytes}, sector_size); !table.partitions.empty()) {
      examine_partitions(file, table, disk);
      tables.push_back(std::move(table));
    }
  }
  if (tables.size() == 2 && (tables[0].signatures == 0 || tables[1].signatures == 0)) {
    tables[0].is_guess = tables[0].signatures == 0 && !tables[1].passes_end;
    tables.erase(tables.begin() + (tables[1].signatures == 0 ? 1 : 0));
  }
  return tables;
}

}  // namespace

ProbedDisk probe_disk(const DiskView& disk) {
  PartitionUse whole{.size_bytes = disk.size_bytes, .whole_reason = "it has no known signature"};
  if (disk.size_bytes < 4096) {
    return {.partitions = {whole}};
  }
  ProbeFile file(disk);
  PartitionText text;
  const bool has_signature = identify(file, whole, text.label);
  std::vector<Table> tables = find_tables(file, disk);
  if (tables.empty() &&
      !(has_signature && whole.whole_reason != unreadable_reason && has_mbr_entries(disk, range_of(whole)))) {
    return {.partitions = {whole}, .texts = {{0, text}}};
  }
  if (has_signature) {
    if (whole.whole_reason.empty()) {
      whole.whole_reason = "it has both a partition table and a signature of its own";
    }
  } else if (tables.size() > 1) {
    whole.whole_reason = "its partition table makes sense with two sector sizes";
  } else if (tables[0].type != "gpt" && tables[0].type != "dos") {
    whole.whole_reason = fmt::format("its partition table is of the kind {}", tables[0].type);
  } else {
    return {tables[0].type, std::move(tables[0].partitions), tables[0].sector_size, tables[0].is_guess,
            false,          std::move(tables[0].texts)};
  }
  return {.partitions = {whole}, .has_unread_table = true, .texts = {{0, text}}};
}

std::vector<PartitionUse> list_table(const DiskView& disk, std::uint32_t sector_size) {
  ProbeFile file(disk);
  return read_table(file, {0, disk.size_bytes}, sector_size).partitions;
}

}  // namespace nvmeext

#else

nvmeext::ProbedDisk nvmeext::probe_disk(const DiskView& /*disk*/) {
  fail(
      ErrorKind::unsupported,
      "this build cannot read partition tables or file systems: build with libblkid, libext2fs and libcrypto");
}

#endif

std::vector<nvmeext::PartitionUse> nvmeext::probe_partitions(const DiskView& disk) {
  return probe_disk(disk).partitions;
}
