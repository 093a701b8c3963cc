#include "damage/same_disk.hpp"

#include <map>

#include "base/fail.hpp"
#include "base/zero.hpp"
#include "formats/partitions.hpp"
#include "formats/table.hpp"
#include "owners/owners.hpp"

namespace nvmeext {
namespace {

/// The UUID or serial number that a partition's content got when it was made; empty if it is not known.
formats::Block identifier_of(const DiskView& disk, const PartitionUse& partition) {
  static const std::map<std::string, Range> places{
      {"ext2", {1128, 1144}}, {"ext3", {1128, 1144}},     {"ext4", {1128, 1144}}, {"swap", {1036, 1052}},
      {"xfs", {32, 48}},      {"ntfs", {72, 80}},         {"exfat", {100, 104}},  {"btrfs", {65568, 65584}},
      {"vfat", {39, 43}},     {"crypto_LUKS", {168, 208}}};
  if (!places.contains(partition.type) || partition.offset_bytes + 128 * kib > disk.size_bytes) {
    return {};
  }
  const formats::Area area =
      formats::Area(disk.size_bytes, disk.read).part({{partition.offset_bytes, disk.size_bytes}});
  const bool is_fat32 = partition.type == "vfat" && is_zero(area.read(22, 2));
  const Range place = is_fat32 ? Range{67, 71} : places.at(partition.type);
  formats::Block identifier = area.read(place.begin, place.size());
  return is_zero(identifier) ? formats::Block() : identifier;
}

[[noreturn]] void refuse_other_disk(const std::string& disk, const std::string& backup,
                                    const std::string& why) {
  fail(ErrorKind::refused, "{} is not a backup of {}: {}", backup, disk, why);
}

std::vector<Range> identified_ranges(const DiskView& disk, const std::vector<Range>& lost,
                                     const DiskView& backup, int depth = 0);

/// Adds what is identified within the volumes of an LVM or md member.
void identify_volumes(const DiskView& disk, const std::vector<Range>& lost, const DiskView& backup,
                      const PartitionUse& member, int depth, std::vector<Range>& identified) {
  const formats::Area ours(disk.size_bytes, disk.read);
  const formats::Area theirs(backup.size_bytes, backup.read);
  formats::Findings found;
  formats::read_layer(member.type, ours.part({range_of(member)}), Effort::estimate, found);
  for (formats::InnerVolume& volume : found.volumes) {
    std::vector<Range> lost_within;
    std::uint64_t start = 0;
    for (Range& piece : volume.pieces) {
      piece = {member.offset_bytes + piece.begin, member.offset_bytes + piece.end};
      for (const Range range : complement(complement(lost, piece), piece)) {
        append_merged(lost_within, {start + range.begin - piece.begin, start + range.end - piece.begin});
      }
      start += piece.size();
    }
    if (lost_within.empty() || !volume.whole_reason.empty()) {
      continue;
    }
    const formats::Area our_volume = ours.part(volume.pieces);
    const formats::Area their_volume = theirs.part(volume.pieces);
    const formats::Pieces map(volume.pieces);
    for (const Range range : identified_ranges(view_of_area(our_volume, disk.name), lost_within,
                                               view_of_area(their_volume, backup.name), depth + 1)) {
      map.locate(intersection(range, {0, start}), [&](Range piece) { identified.push_back(piece); });
    }
  }
}

/// The part of the disk whose file systems have the same identifiers in the backup.
std::vector<Range> identified_ranges(const DiskView& disk, const std::vector<Range>& lost,
                                     const DiskView& backup, int depth) {
  constexpr int deepest = 10;
  std::vector<Range> identified;
  if (NVMEEXT_HAVE_FILESYSTEMS == 0) {
    return identified;
  }
  const std::vector<PartitionUse> theirs = probe_partitions(backup);
  for (const PartitionUse& partition : probe_partitions(disk)) {
    if ((partition.type == "LVM2_member" || partition.type == "linux_raid_member") &&
        partition.whole_reason.empty() && range_of(partition).end <= backup.size_bytes && depth < deepest) {
      identify_volumes(disk, lost, backup, partition, depth, identified);
    }
    const formats::Block ours = identifier_of(disk, partition);
    if (ours.empty() || !formats::touches(lost, range_of(partition))) {
      continue;
    }
    if (std::none_of(theirs.begin(), theirs.end(), [&](const PartitionUse& other) {
          return other.offset_bytes == partition.offset_bytes && identifier_of(backup, other) == ours;
        })) {
      refuse_other_disk(
          disk.name, backup.name,
          fmt::format("it does not have the same {} at byte {}", partition.type, partition.offset_bytes));
    }
    identified.push_back(range_of(partition));
  }
  return normalized(std::move(identified));
}

/// Compares blocks that are spread over the backup's data. Blocks of one repeated byte prove nothing.
bool shares_most_samples(const DiskView& disk, const std::vector<Range>& lost, Source& backup,
                         const DiskView& backup_view) {
  constexpr std::uint64_t wanted_samples = 1024;
  constexpr std::uint64_t sample_bytes = 4 * kib;
  const auto map = [&] {
    return align_ranges(backup.map(), sample_bytes,
                        {0, round_down(std::min(disk.size_bytes, backup.size()), sample_bytes)});
  };
  std::uint64_t mapped_bytes = 0;
  for (const RangeStreamPtr ranges = map(); const auto range = ranges->next();) {
    mapped_bytes += range->size();
  }
  const std::uint64_t stride =
      std::max(sample_bytes, round_down(mapped_bytes / wanted_samples, sample_bytes));
  formats::Block ours(sample_bytes);
  formats::Block theirs(sample_bytes);
  std::uint64_t compared = 0;
  std::uint64_t equal = 0;
  std::uint64_t skip = 0;
  for (const RangeStreamPtr ranges = map(); const auto range = ranges->next();) {
    for (; skip < range->size(); skip += stride) {
      const std::uint64_t offset = range->begin + skip;
      backup_view.read(offset, theirs);
      if (!is_filled_with(theirs, theirs[0]) && !formats::touches(lost, {offset, offset + sample_bytes})) {
        disk.read(offset, ours);
        ++compared;
        equal += ours == theirs ? 1 : 0;
      }
    }
    skip -= range->size();
  }
  return 2 * equal > compared;
}

}  // namespace

void require_same_disk(Source& disk, const std::vector<Range>& lost, Source& backup, Monitor& monitor) {
  const DiskView ours = forgiving_view(view_without(disk, lost, monitor), lost);
  const DiskView theirs = forgiving_view(view_without(backup, {}, monitor), {});
  if (!without(lost, identified_ranges(ours, lost, theirs)).empty() &&
      !shares_most_samples(ours, lost, backup, theirs)) {
    refuse_other_disk(
        disk.name(), backup.name(),
        "no file system identifies them as the same, and most of a sample of their data differs");
  }
}

}  // namespace nvmeext
