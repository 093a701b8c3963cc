#include "formats/table.hpp"

#include <array>

#include <nvmeext/base/error.hpp>

namespace nvmeext::formats {

FormatReader read_btrfs, read_exfat, read_ext, read_fat, read_lvm, read_md, read_ntfs, read_swap, read_xfs;

namespace {

struct Format {
  std::string_view type;
  FormatReader* read;
  const char* remedy;  ///< For damage.
};

constexpr std::array table{
    Format{"ext2", read_ext, "check it with e2fsck"},
    Format{"ext3", read_ext, "check it with e2fsck"},
    Format{"ext4", read_ext, "check it with e2fsck"},
    Format{"swap", read_swap, "make it anew with mkswap"},
    Format{"xfs", read_xfs, "check it with xfs_repair"},
    Format{"btrfs", read_btrfs, "check it with btrfs check"},
    Format{"ntfs", read_ntfs, "check it with chkdsk /f"},
    Format{"vfat", read_fat, "check it with fsck.fat"},
    Format{"exfat", read_exfat, "check it with fsck.exfat"},
    Format{"LVM2_member", read_lvm, "check it with pvck"},
    Format{"linux_raid_member", read_md, "check it with mdadm --examine"},
};

const Format* find_format(std::string_view type) {
  const auto* found =
      std::find_if(table.begin(), table.end(), [&](const Format& format) { return format.type == type; });
  return found != table.end() ? found : nullptr;
}

/// Whatever a reader has missed, no byte lies outside its layer or serves two ends.
void check_findings(const Findings& found) {
  const auto is_sound = [&](const std::vector<Range>& ranges) {
    std::uint64_t end = 0;
    return std::all_of(ranges.begin(), ranges.end(), [&](Range range) {
      return !range.empty() && range.begin >= std::exchange(end, range.end) && end <= found.span_bytes;
    });
  };
  require(is_sound(found.free) && found.estimated_free_bytes <= found.span_bytes,
          "its free space overlaps itself, or lies outside it");
  std::vector<Range> pieces;
  for (const InnerVolume& volume : found.volumes) {
    pieces.insert(pieces.end(), volume.pieces.begin(), volume.pieces.end());
  }
  std::sort(pieces.begin(), pieces.end(), [](Range a, Range b) { return a.begin < b.begin; });
  require(is_sound(pieces) && std::none_of(pieces.begin(), pieces.end(),
                                           [&](Range piece) { return touches(found.free, piece); }),
          "its volumes overlap, or lie outside it");
}

}  // namespace

bool is_known(std::string_view type) { return find_format(type) != nullptr; }

std::optional<Doubt> read_layer(std::string_view type, const Area& area, Effort effort, Findings& found) {
  const Format& format = *find_format(type);
  std::optional<Doubt> doubt;
  try {
    format.read(area, effort, found);
    check_findings(found);
    return std::nullopt;
  } catch (const Doubt& thrown) {
    doubt = thrown;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) {
      throw;
    }
    doubt.emplace(Doubt::Kind::damaged, "its structures are damaged or unreadable");
  }
  if (doubt->kind == Doubt::Kind::damaged) {
    doubt->reason.append("; ").append(format.remedy);
  }
  found = {found.span_bytes, found.largest_sector_size};
  return doubt;
}

}  // namespace nvmeext::formats
