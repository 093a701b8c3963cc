// A member of an md RAID1 with a superblock of version 1. It holds all of the array, in one piece.
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

constexpr std::uint64_t magic = 0xa92b4efc;
constexpr std::uint64_t md_sector_size = 512;
constexpr std::uint64_t md_superblock_bytes = 4 * kib;
constexpr std::size_t roles_offset = 256;

/// Version 1.1 lies at the start, 1.2 after 4 KiB, and 1.0 near the end.
Block find_superblock(const Area& area) {
  require(area.size() >= 128 * kib, "it is too small");
  const Block old = area.read(round_down(area.size(), 64 * kib) - 64 * kib, 8);
  if ((le32(old, 0) == magic || be32(old, 0) == magic) && le32(old, 4) == 0) {
    decline("its RAID superblock is of version 0.90");
  }
  Block found;
  for (const std::uint64_t offset : {std::uint64_t{0}, 4 * kib, round_down(area.size() - 8 * kib, 4 * kib)}) {
    Block super = area.read(offset, md_superblock_bytes);
    if (le32(super, 0) == magic && le32(super, 4) == 1 && le64(super, 144) == offset / md_sector_size) {
      require(found.empty(), "it has more than one RAID superblock");
      found = std::move(super);
    }
  }
  require(!found.empty(), "its RAID superblock is damaged");
  return found;
}

bool checksum_matches(Bytes super) {
  constexpr std::size_t checksum_offset = 216;
  const Bytes covered = field(super, 0, roles_offset + 2 * le32(super, 220));
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < covered.size(); i += 4) {
    sum += i == checksum_offset ? 0 : i + 4 <= covered.size() ? le32(covered, i) : le16(covered, i);
  }
  return static_cast<std::uint32_t>(sum + (sum >> 32U)) == le32(super, checksum_offset);
}

void check_state(Bytes super) {
  constexpr std::uint64_t has_bitmap = 0x1;
  constexpr std::uint64_t bad_blocks = 0x8;
  constexpr std::uint64_t clustered = 0x100;
  constexpr std::uint64_t recovery_reshape_or_replacement = 0xf6;
  const std::uint64_t features = le32(super, 8);
  if ((features & recovery_reshape_or_replacement) != 0) {
    unclean("it is being rebuilt or reshaped; assemble the array, and let that finish");
  }
  if ((features & bad_blocks) != 0) {
    unclean("it has a list of bad blocks, so another member may hold better data");
  }
  if ((features & clustered) != 0) {
    unclean("it is shared by a cluster");
  }
  require_known_features(features, has_bitmap);
  require(le32(super, 160) < le32(super, 220), "its RAID superblock is damaged");
  if (le16(super, roles_offset + 2 * le32(super, 160)) >= le32(super, 92)) {
    decline("it is a spare or a failed member");
  }
  if (le64(super, 208) != UINT64_MAX) {
    unclean("its array is not in sync; assemble it, let the resync finish, and stop it");
  }
}

}  // namespace

void read_md(const Area& area, Effort /*effort*/, Findings& found) {
  const Block super = find_superblock(area);
  area.require_checksum(checksum_matches(super), "its RAID superblock");
  if (le32(super, 72) != 1) {
    decline("it is a member of a RAID of another level than 1");
  }
  const Range data = area.range(le64(super, 128), le64(super, 80), md_sector_size);
  const Range own = area.range(le64(super, 144) * md_sector_size, md_superblock_bytes);
  require(le64(super, 80) <= le64(super, 136) && intersection(data, own).empty(),
          "its RAID superblock is damaged");
  found.span_bytes = std::max(data.end, own.end);
  found.largest_sector_size = (data.begin | data.end) % (4 * kib) == 0 ? 4 * kib : md_sector_size;
  check_state(super);
  const std::string_view name = text_of(field(super, 32, 32));
  found.volumes = {{std::string(name.substr(0, name.find('\0'))), {data}}};
}

}  // namespace nvmeext::formats
