// XFS version 5. Each allocation group lists its free extents twice: in a tree by block, and in one by size.
#include "formats/checksums.hpp"
#include "formats/reader.hpp"
#include "formats/xfs_log.hpp"

namespace nvmeext::formats {
namespace {

bool is_sealed(Bytes structure, std::size_t crc_offset) {
  return ~crc32c_around(UINT32_MAX, structure, crc_offset) == le32(structure, crc_offset);
}

struct Geometry {
  std::uint64_t block_size;
  std::uint64_t sector_size;
  std::uint64_t block_count;
  std::uint64_t group_blocks;
  std::uint64_t group_count;
  Bytes metadata_uuid;
};

class Group {
 public:
  Group(const Area& area, const Geometry& geometry, std::uint64_t number)
      : area_(area),
        geometry_(geometry),
        number_(number),
        origin_(number * geometry.group_blocks * geometry.block_size),
        length_(std::min(geometry.group_blocks, geometry.block_count - number * geometry.group_blocks)),
        agf_(area.read(origin_ + geometry.sector_size, geometry.sector_size)) {
    area.require_checksum(is_sealed(agf_, 216), "the header of an allocation group");
    require(has_text(agf_, 0, "XAGF") && be32(agf_, 4) == 1 && be32(agf_, 8) == number &&
                be32(agf_, 12) == length_ && same_bytes(field(agf_, 64, 16), geometry.metadata_uuid),
            "the header of an allocation group is damaged");
  }

  /// The blocks on the group's free list are in neither tree, so they are kept.
  void append_free(std::vector<Range>& free) const {
    const char* disagree = "its two trees of free space disagree with each other or with their count";
    std::vector<Range> extents;
    std::uint64_t end = divide_up(4 * geometry_.sector_size, geometry_.block_size);
    walk_tree(0, "AB3B", [&](Range extent) {
      require(extent.begin >= end, "its free extents are out of order");
      end = extent.end;
      extents.push_back(extent);
    });

    std::size_t count = 0;
    Range longest;
    walk_tree(1, "AB3C", [&](Range extent) {
      const auto same = std::partition_point(extents.begin(), extents.end(),
                                             [&](Range other) { return other.begin < extent.begin; });
      require(std::pair(extent.size(), extent.begin) > std::pair(longest.size(), longest.begin) &&
                  same != extents.end() && *same == extent,
              disagree);
      longest = extent;
      ++count;
    });
    require(
        count == extents.size() && total_size(extents) == be32(agf_, 52) && longest.size() == be32(agf_, 56),
        disagree);
    for (const Range extent : extents) {
      append_merged(
          free, {origin_ + extent.begin * geometry_.block_size, origin_ + extent.end * geometry_.block_size});
    }
  }

 private:
  using Visit = std::function<void(Range blocks)>;

  /// Only a root may be empty, and each visitor wants its records in strict order, so no block is read twice.
  void walk_tree(std::size_t index, std::string_view magic, const Visit& visit) const {
    const std::uint64_t levels = be32(agf_, 28 + 4 * index);
    require(levels >= 1 && levels <= 9, "a tree of its free space has an impossible height");
    walk(be32(agf_, 16 + 4 * index), levels - 1, levels == 1, magic, visit);
  }

  void walk(std::uint64_t number, std::uint64_t level, bool may_be_empty, std::string_view magic,
            const Visit& visit) const {
    constexpr std::size_t header_bytes = 56;
    const char* broken = "a tree of its free space is damaged";
    require(number < length_, broken);
    const std::uint64_t offset = origin_ + number * geometry_.block_size;
    const Block block = area_.read(offset, geometry_.block_size);
    area_.require_checksum(is_sealed(block, 52), "a tree of its free space");
    const std::uint64_t count = be16(block, 6);
    const std::uint64_t capacity = (block.size() - header_bytes) / (level == 0 ? 8 : 12);
    require(has_text(block, 0, magic) && be16(block, 4) == level && (count != 0 || may_be_empty) &&
                count <= capacity && be64(block, 16) == offset / 512 &&
                same_bytes(field(block, 32, 16), geometry_.metadata_uuid) && be32(block, 48) == number_,
            broken);
    for (std::size_t i = 0; i < count; ++i) {
      if (level != 0) {
        walk(be32(block, header_bytes + 8 * capacity + 4 * i), level - 1, false, magic, visit);
        continue;
      }
      const std::uint64_t first = be32(block, header_bytes + 8 * i);
      const Range extent{first, first + be32(block, header_bytes + 8 * i + 4)};
      require(!extent.empty() && extent.end <= length_, broken);
      visit(extent);
    }
  }

  const Area& area_;
  const Geometry& geometry_;
  std::uint64_t number_;
  std::uint64_t origin_;
  std::uint64_t length_;
  Block agf_;
};

void check_features(Bytes super) {
  constexpr std::uint64_t needs_repair = 0x10;
  require((be32(super, 216) & needs_repair) == 0, "it is marked as needing repair");
  require_known_features(be32(super, 208), 0);
  // The trees of free inodes, reverse mappings and shared blocks, and counts of inode trees.
  require_known_features(be32(super, 212), 0xf);
  // File types, sparse inodes, a changed UUID, late dates, long extent counts, exchanges, parent pointers.
  require_known_features(be32(super, 216), 0xef);
  if (be32(super, 220) != 0) {
    unclean("its log is marked as holding work; mount and unmount it");
  }
}

Range log_range(const Area& area, Bytes super, const Geometry& geometry) {
  // The upper bits of a block's number name its group.
  const std::uint64_t start = be64(super, 48);
  const std::uint64_t shift = u8(super, 124);
  if (start == 0) {
    unclean("its log is on another device, so a crash would not show");
  }
  require(shift < 32 && start >> shift < geometry.group_count, "its superblock misplaces its log");
  return area.range((start >> shift) * geometry.group_blocks + start % (std::uint64_t{1} << shift),
                    be32(super, 96), geometry.block_size);
}

}  // namespace

void read_xfs(const Area& area, Effort effort, Findings& found) {
  const std::uint64_t sector_size = be16(area.read(0, 512), 102);
  require(is_power_of_two_in(sector_size, 512, 32 * kib), "its superblock is damaged");
  const Block super = area.read(0, sector_size);
  const bool version_5 = bits(be16(super, 100), 3, 0) == 5;
  area.require_checksum(!version_5 || is_sealed(super, 224), "its superblock");
  const Geometry geometry{.block_size = be32(super, 4),
                          .sector_size = sector_size,
                          .block_count = be64(super, 8),
                          .group_blocks = be32(super, 84),
                          .group_count = be32(super, 88),
                          .metadata_uuid = field(super, bit(be32(super, 216), 2) ? 248 : 32, 16)};
  require(has_text(super, 0, "XFSB") && is_power_of_two_in(geometry.block_size, sector_size, 64 * kib) &&
              geometry.group_blocks >= 64 &&
              geometry.group_count == divide_up(geometry.block_count, geometry.group_blocks),
          "its superblock is damaged");
  found.largest_sector_size = sector_size;
  set_span(area, geometry.block_count, geometry.block_size, found);
  require(u8(super, 126) == 0, "mkfs did not finish it");
  if (version_5) {
    check_features(super);
  }
  const Range log = log_range(area, super, geometry);
  require_clean_xfs_log(area.part({log}), field(super, 32, 16));
  if (!version_5) {
    decline("it is older than version 5, and has no checksums");
  }
  if (be64(super, 16) != 0) {
    decline("it has a realtime section");
  }

  if (effort == Effort::estimate) {
    found.estimated_free_bytes = std::min(be64(super, 144), geometry.block_count) * geometry.block_size;
    return;
  }
  for (std::uint64_t number = 0; number < geometry.group_count; ++number) {
    Group(area, geometry, number).append_free(found.free);
  }
  require(!touches(found.free, log), "it calls its own log free");
}

}  // namespace nvmeext::formats
