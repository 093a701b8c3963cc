#include "fit/fitting.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "fit/luks.hpp"
#include "formats/content.hpp"
#include "formats/partitions.hpp"

namespace nvmeext {
namespace {

std::string exactly(std::uint64_t size_bytes) {
  return fmt::format("{} bytes ({})", size_bytes, format_size(size_bytes));
}

/// A board's boot loader lies at 8 KiB. To make room for it, a GPT's entries are few, or moved behind it.
bool may_be_boot_loader(const DiskTable& table, Range range) {
  if (table.summary().kind != "gpt" || table.sectors().size() <= 2) {
    return false;
  }
  const Range entries = table.sectors()[2].range();
  const bool were_moved = entries.begin != 2 * std::uint64_t{table.summary().sector_size};
  return were_moved ? range.begin < entries.begin : entries.end <= 8 * kib && range.begin < 32 * kib;
}

class Fitter {
 public:
  Fitter(const DiskView& source, const Shape& destination) : source_(source), to_(destination) {
    source_.busy.clear();
    source_.writers.clear();
  }

  Fitting run() {
    result_.kept = {{0, std::min(source_.size_bytes, to_.size_bytes)}};
    if (const auto signature = find_table(source_)) {
      if (signature->is_guess && (to_.sector_size == 4096 || to_.size_bytes < source_.size_bytes)) {
        fail(
            ErrorKind::refused,
            "nothing in {} shows whether its MBR counts in sectors of 512 or of 4096 bytes; attach it with 'losetup --sector-size', and copy that device",
            source_.name);
      }
      fit_table(DiskTable(source_, *signature));
    } else {
      fit_bare();
    }
    if (to_.size_bytes > source_.size_bytes) {
      result_.changes.push_back(fmt::format("the last {} of {} are zeroed, with any old signature in them",
                                            format_size(to_.size_bytes - source_.size_bytes), to_.name));
    }
    return std::move(result_);
  }

 private:
  void check_content(const PartitionUse& content, const std::string& what, std::uint32_t sector_size) {
    const FreeSpace space = measure_content(source_, content);
    const std::uint32_t largest = space.largest_sector_size;
    if (largest != 0 && largest < sector_size) {
      fail(ErrorKind::refused, "the {} in {} works on sectors of up to {} bytes, and {} has {}{}",
           content.type, what, largest, to_.name, sector_size, to_.other_format_hint);
    }
    if (largest > sector_size &&
        (content.type == "ntfs" || content.type == "vfat" || content.type == "exfat")) {
      result_.warnings.push_back(
          fmt::format("the {} in {} was made for {}-byte sectors, so Windows will not mount it on {}",
                      content.type, what, largest, to_.name));
    }
    if (largest == 0 || space.has_unknown_layer) {
      result_.warnings.push_back(fmt::format("{} holds {}, which may not work on {}-byte sectors", what,
                                             content.type.empty() ? "unknown content" : content.type,
                                             sector_size));
    }
  }

  void fit_bare() {
    const ProbedDisk probed = probe_disk(source_);
    const PartitionUse& whole = probed.partitions.at(0);
    if (whole.number != 0) {
      fail(ErrorKind::refused, "the partition table of {} is neither a GPT nor an MBR", source_.name);
    }
    const bool other_sectors =
        to_.sector_size != 0 && to_.sector_size != (source_.sector_size != 0 ? source_.sector_size : 512);
    if (probed.has_unread_table && !whole.type.ends_with("raid_member") &&
        (other_sectors || to_.size_bytes != source_.size_bytes)) {
      fail(ErrorKind::refused, "{} cannot be fitted: {}", source_.name, whole.whole_reason);
    }
    if (other_sectors) {
      check_content(whole, source_.name, to_.sector_size);
    }
    if (whole.type.ends_with("raid_member") && to_.size_bytes != source_.size_bytes) {
      fail(ErrorKind::refused, "{} is a member of a RAID, whose records depend on its size", source_.name);
    }
    if (std::string warning = luks_size_warning(source_, to_); !warning.empty()) {
      result_.warnings.push_back(std::move(warning));
    }
    if (to_.size_bytes >= source_.size_bytes) {
      return;
    }
    const std::uint64_t span = measure_content(source_, whole).span_bytes;
    if (span == 0) {
      fail(ErrorKind::refused,
           "{} is too small, and {} has neither a partition table nor a file system whose size is known",
           to_.name, source_.name);
    }
    if (span > to_.size_bytes) {
      fail(ErrorKind::refused, "the {} on {} must shrink by {} to fit {}; nvmeext resizes no file system",
           whole.type, source_.name, exactly(span - to_.size_bytes), to_.name);
    }
    result_.changes.push_back(fmt::format("the last {} of the source, after its {}, are left out",
                                          format_size(source_.size_bytes - to_.size_bytes), whole.type));
  }

  void check_places(const DiskTable& table, std::uint32_t sector_size, bool rewritten) const {
    const std::uint64_t reserved =
        rewritten ? table.reserved_bytes(sector_size) : table.end_bytes(sector_size);
    const std::uint64_t disk_end = round_down(to_.size_bytes, sector_size);
    const std::uint64_t end = disk_end - std::min(disk_end, reserved);
    // A logical partition has to shrink before the one that holds it can.
    const auto& entries = table.summary().entries;
    for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry) {
      const Range range = table.range_of(*entry);
      if (range.end > source_.size_bytes) {
        fail(ErrorKind::refused, "partition {} passes the end of {}", entry->number, source_.name);
      }
      if (range.begin >= end) {
        fail(ErrorKind::refused,
             "partition {} of {} begins past the end of {}; it must move or shrink so as to end {} earlier",
             entry->number, source_.name, to_.name, exactly(range.end - end));
      }
      if (range.end > end) {
        fail(ErrorKind::refused,
             "partition {} of {} must shrink by {} to fit {}{}; nvmeext resizes no file system",
             entry->number, source_.name, exactly(range.end - end), to_.name,
             reserved != 0 ? " with the backup GPT" : "");
      }
      if ((range.begin | range.end) % sector_size != 0) {
        fail(ErrorKind::refused,
             "partition {} of {} is not aligned to the {}-byte sectors of {}: it has bytes {} to {}{}",
             entry->number, source_.name, sector_size, to_.name, range.begin, range.end - 1,
             to_.other_format_hint);
      }
      if (range.begin < sector_size + reserved && sector_size != table.summary().sector_size) {
        fail(ErrorKind::refused,
             "partition {} of {} begins at byte {}, where the table for {}-byte sectors must be{}",
             entry->number, source_.name, range.begin, sector_size, to_.other_format_hint);
      }
    }
    if (disk_end < sector_size + 2 * reserved) {
      fail(ErrorKind::refused, "{} is too small for the partition table alone", to_.name);
    }
  }

  void check_contents(const DiskTable& table, std::uint32_t sector_size) {
    DiskView as_tabled = source_;
    as_tabled.sector_size = table.summary().sector_size;
    const std::vector<PartitionUse> contents = probe_partitions(as_tabled);
    for (const PartitionTable::Entry& entry : table.summary().entries) {
      const Range range = table.range_of(entry);
      const auto found = std::find_if(contents.begin(), contents.end(),
                                      [&](const PartitionUse& use) { return range_of(use) == range; });
      if (!table.is_container(entry.number)) {
        check_content(found != contents.end() ? *found : PartitionUse{.whole_reason = "unknown"},
                      fmt::format("partition {} of {}", entry.number, source_.name), sector_size);
      }
    }
    if (!is_zero(Bytes(table.sectors().at(0).bytes).first(440))) {
      result_.warnings.push_back(fmt::format(
          "{} has BIOS boot code, which counts in {}-byte sectors, so the copy may boot by UEFI alone",
          source_.name, table.summary().sector_size));
    }
  }

  void replace_table(const DiskTable& table, const DiskTable& moved) {
    const auto ranges_of = [](const DiskTable& each) {
      std::vector<Range> ranges;
      for (const Patch& patch : each.sectors()) {
        ranges.push_back(patch.range());
      }
      return normalized(std::move(ranges));
    };
    std::vector<Range> stale = ranges_of(table);
    const std::vector<Range> fresh = ranges_of(moved);
    for (const PartitionTable::Entry& entry : table.summary().entries) {
      if (table.is_container(entry.number)) {
        continue;
      }
      if (without(fresh, {table.range_of(entry)}) != fresh) {
        fail(ErrorKind::refused, "the table for {} would lie within partition {}", to_.name, entry.number);
      }
      stale = without(stale, {table.range_of(entry)});
    }
    for (const Range taken : without(without(fresh, stale), {{source_.size_bytes, UINT64_MAX}})) {
      std::vector<std::uint8_t> bytes(taken.size());
      source_.read(taken.begin, bytes);
      if (!is_zero(bytes) && may_be_boot_loader(table, taken)) {
        fail(
            ErrorKind::refused,
            "the new table would cover bytes {} to {} of {}, where its GPT leaves room for a boot loader; copy it without fitting",
            taken.begin, taken.end - 1, source_.name);
      }
      if (!is_zero(bytes)) {
        result_.changes.push_back(
            fmt::format("bytes {} to {} of the source, in no partition, are left out for the new table",
                        taken.begin, taken.end - 1));
      }
    }
    result_.kept = without(result_.kept, either(stale, fresh));
    result_.patches = moved.sectors();
    result_.after = moved.summary();
  }

  void fit_table(const DiskTable& table) {
    const PartitionTable& before = *(result_.before = table.summary());
    const std::uint32_t sector_size = to_.sector_size != 0 ? to_.sector_size : before.sector_size;
    // An MBR does not know the size of its disk.
    const bool backup_is_at_end =
        table.sectors().size() > 3 &&
        table.sectors()[3].offset == (to_.size_bytes / sector_size - 1) * sector_size;
    const bool rewritten =
        sector_size != before.sector_size ||
        (before.kind == "gpt" && !(backup_is_at_end && to_.size_bytes == source_.size_bytes));
    check_places(table, sector_size, rewritten);
    for (const PartitionUse& partition :
         sector_size != before.sector_size || to_.size_bytes != source_.size_bytes
             ? probe_partitions(source_)
             : std::vector<PartitionUse>()) {
      if (sector_size != before.sector_size && partition.whole_reason == overlap_reason) {
        fail(ErrorKind::refused,
             "partition {} of {} overlaps another, or holds a table that cannot be converted",
             partition.number, source_.name);
      }
      if (partition.whole_reason == dynamic_disk_reason) {
        fail(ErrorKind::refused,
             "{} is a Windows dynamic disk, whose records depend on its size and its sectors", source_.name);
      }
    }
    if (sector_size != before.sector_size) {
      check_contents(table, sector_size);
    }
    result_.after = before;
    result_.after->disk_sectors = to_.size_bytes / sector_size;
    if (rewritten) {
      replace_table(table, *table.moved_to(to_.size_bytes, sector_size));
    }
    if (to_.size_bytes < source_.size_bytes) {
      result_.changes.push_back(fmt::format("the last {} of the source, in no partition, are left out",
                                            format_size(source_.size_bytes - to_.size_bytes)));
    }
    if (to_.size_bytes >= source_.size_bytes + mib && !before.entries.empty()) {
      result_.notes.push_back(
          fmt::format("to use the {} that {} has more, grow its last partition and then what is in it",
                      format_size(to_.size_bytes - source_.size_bytes), to_.name));
    }
  }

  DiskView source_;
  const Shape& to_;
  Fitting result_;
};

}  // namespace

Fitting plan_fitting(const DiskView& source, const Shape& destination) {
  return Fitter(source, destination).run();
}

}  // namespace nvmeext
