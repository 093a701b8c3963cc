// Btrfs on one device. The extent tree lists all that is in use; the caches of free space are not needed.
#include <array>

#include "formats/btrfs_trees.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

using btrfs::Key;
using btrfs::Pointer;
using btrfs::Trees;

constexpr std::array superblock_offsets{64 * kib, 64 * mib, 256 * gib};
constexpr std::uint64_t superblock_bytes = 4 * kib;

constexpr std::uint64_t root_tree = 1;
constexpr std::uint64_t extent_tree = 2;
constexpr std::uint64_t device_tree = 4;

constexpr std::uint64_t root_item = 132;
constexpr std::uint64_t extent_item = 168;
constexpr std::uint64_t metadata_item = 169;
constexpr std::uint64_t device_extent_item = 204;
constexpr std::uint64_t replacement_item = 250;

bool is_superblock(Bytes block, std::uint64_t offset) {
  return has_text(block, 64, "_BHRfS_M") && le64(block, 48) == offset;
}

void check_state(const Area& device, Bytes super) {
  // What was synced since the last commit is in no extent tree, although every sum agrees.
  if (le64(super, 96) != 0) {
    unclean("its log tree needs to be replayed; mount and unmount it");
  }
  constexpr std::uint64_t written = 1;
  constexpr std::uint64_t seed = std::uint64_t{1} << 32U;
  require((le64(super, 56) & ~(written | seed)) == 0,
          "it is marked as faulty, as a dump, or as half converted");
  require_known_features(le64(super, 172), 0);
  // The tree of free space and its validity, verity, and the tree of block groups.
  require_known_features(le64(super, 180), 0xf);
  // All up to RAID1C34, and simple quotas. Not zones, the second extent tree, or trees that move addresses.
  require_known_features(le64(super, 188), 0x10fff);
  for (const std::uint64_t offset : std::span(superblock_offsets).subspan(1)) {
    if (offset + superblock_bytes <= device.size()) {
      const Block mirror = device.read(offset, superblock_bytes);
      require(!is_superblock(mirror, offset) || !same_bytes(field(mirror, 32, 16), field(super, 32, 16)) ||
                  le64(mirror, 72) <= le64(super, 72),
              "a mirror of its superblock is newer than the first");
    }
  }
  if ((le64(super, 56) & seed) != 0) {
    decline("it is a seed device");
  }
  if (le64(super, 136) != 1 || le64(super, 201) == 0) {
    decline("it spans several devices");
  }
}

/// The device tree says, from the device's side, what the chunk tree says.
void check_device_tree(Trees& trees, Pointer root) {
  const char* disagree = "its chunks disagree with its device's extents";
  std::size_t unmatched = 0;
  for (const auto& [address, chunk] : trees.chunks()) {
    unmatched += chunk.copies.size();
  }
  std::uint64_t end = 0;
  trees.walk(root, device_tree, [&](const Key& key, Bytes item) {
    if (key.type == replacement_item) {
      // It never started, is finished, or was cancelled.
      if (const std::uint64_t state = le64(item, 32); state != 0 && state != 2 && state != 3) {
        unclean("its device is being replaced; mount it, and let that finish");
      }
    } else if (key.type == device_extent_item) {
      const auto chunk = trees.chunks().find(le64(item, 16));
      require(key.offset >= end && chunk != trees.chunks().end() &&
                  chunk->second.size_bytes == le64(item, 24) &&
                  std::count(chunk->second.copies.begin(), chunk->second.copies.end(), key.offset) == 1,
              disagree);
      end = key.offset + chunk->second.size_bytes;
      --unmatched;
    }
  });
  require(unmatched == 0, disagree);
}

/// Every copy of every extent, in the device's bytes and in no order.
std::vector<Range> read_extents(Trees& trees, Pointer root, Bytes super) {
  std::vector<Range> used;
  const std::function<void(Range)> keep = [&](Range copy) {
    // The extent before this one is among the last two ranges, because a chunk has at most two copies.
    for (Range& earlier : std::span(used).last(std::min<std::size_t>(used.size(), 2))) {
      if (earlier.end == copy.begin) {
        earlier.end = copy.end;
        return;
      }
    }
    used.push_back(copy);
  };
  std::uint64_t end = 0;
  std::uint64_t total = 0;
  trees.walk(root, extent_tree, [&](const Key& key, Bytes /*item*/) {
    if (key.type == extent_item || key.type == metadata_item) {
      const std::uint64_t size_bytes = key.type == extent_item ? key.offset : le32(super, 148);
      require(key.object >= end, "its extents overlap");
      trees.locate(key.object, size_bytes, keep);
      end = key.object + size_bytes;
      total += size_bytes;
    }
  });
  require(total == le64(super, 120), "its extents disagree with its count of used bytes");
  return used;
}

std::vector<Range> read_free(const Area& device, Bytes super) {
  Trees trees(device, super);
  std::map<std::uint64_t, Pointer> roots;
  trees.walk({le64(super, 80), le64(super, 72), u8(super, 198)}, root_tree, [&](const Key& key, Bytes item) {
    if (key.type == root_item && le32(item, 216) != 0) {
      roots[key.object] = {le64(item, 176), le64(item, 160), u8(item, 238)};
    }
  });
  require(roots.contains(extent_tree) && roots.contains(device_tree), "one of its trees is missing");
  check_device_tree(trees, roots[device_tree]);
  std::vector<Range> used = read_extents(trees, roots[extent_tree], super);
  // The first MiB is left to boot loaders.
  used.push_back({0, mib});
  for (const std::uint64_t offset : superblock_offsets) {
    used.push_back({offset, offset + superblock_bytes});
  }
  std::sort(used.begin(), used.end(), [](Range a, Range b) { return a.begin < b.begin; });
  std::vector<Range> free = complement(used, {0, device.size()});

  const auto require_kept = [&](std::uint64_t address) {
    trees.locate(address, le32(super, 148), [&](Range copy) {
      require(!touches(free, copy), "it calls a block of its own trees free");
    });
  };
  std::for_each(trees.visited().begin(), trees.visited().end(), require_kept);
  for (const auto& [number, root] : roots) {
    require_kept(root.address);
  }
  return free;
}

}  // namespace

void read_btrfs(const Area& area, Effort effort, Findings& found) {
  const Block super = area.read(superblock_offsets[0], superblock_bytes);
  area.require_checksum(btrfs::is_sealed(super, super), "its superblock");
  const std::uint64_t sector_size = le32(super, 144);
  require(is_superblock(super, superblock_offsets[0]) && is_power_of_two_in(sector_size, 4 * kib, 64 * kib) &&
              is_power_of_two_in(le32(super, 148), sector_size, 64 * kib),
          "its superblock is damaged");
  found.largest_sector_size = sector_size;
  set_span(area, le64(super, 209), 1, found);
  const Area device = area.part({{0, found.span_bytes}});
  check_state(device, super);
  if (effort == Effort::estimate) {
    found.estimated_free_bytes = device.size() - std::min(device.size(), le64(super, 120));
  } else {
    found.free = read_free(device, super);
  }
}

}  // namespace nvmeext::formats
