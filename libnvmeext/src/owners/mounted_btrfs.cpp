// Btrfs knows its files by logical addresses, so the chunk tree is read backwards first.
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <sys/ioctl.h>

#include <map>

#include "base/fail.hpp"
#include "owners/mounted.hpp"

namespace nvmeext {
namespace {

using formats::le16;
using formats::le64;

using TreeVisit = std::function<void(std::uint64_t key_offset, Bytes item)>;

/// Visits the items of one object and type.
void search_tree(const File& top, std::uint64_t tree, std::uint64_t object, std::uint32_t type,
                 const TreeVisit& visit) {
  for (std::uint64_t from = 0;;) {
    btrfs_ioctl_search_args search{};
    search.key.tree_id = tree;
    search.key.min_objectid = search.key.max_objectid = object;
    search.key.min_type = search.key.max_type = type;
    search.key.min_offset = from;
    search.key.max_offset = search.key.max_transid = UINT64_MAX;
    search.key.nr_items = 4096;
    if (ioctl(top.fd(), BTRFS_IOC_TREE_SEARCH, &search) != 0) {
      fail_errno(errno, "cannot search the trees of {}", top.name());
    }
    if (search.key.nr_items == 0) {
      return;
    }
    Bytes left = bytes_of({search.buf, sizeof search.buf});
    for (std::uint32_t i = 0; i < search.key.nr_items; ++i) {
      btrfs_ioctl_search_header header{};
      std::memcpy(&header, slice(left, 0, sizeof header).data(), sizeof header);
      visit(header.offset, slice(left, sizeof header, header.len));
      left = formats::rest(left, sizeof header + header.len);
      from = header.offset + 1;
    }
  }
}

class BtrfsOwners {
 public:
  BtrfsOwners(const File& top, std::uint64_t sector_size, formats::Claims& claims, Monitor& monitor)
      : top_(top), sector_size_(sector_size), claims_(claims), monitor_(monitor) {}

  /// Returns the chunk's stripes on this device.
  std::vector<Range> claim_chunk(std::uint64_t logical, Bytes chunk, std::uint64_t devid) {
    const std::uint64_t type = le64(chunk, 24);
    const std::uint64_t stripe_bytes = le64(chunk, 16);
    const std::uint64_t count = le16(chunk, 44);
    const std::uint64_t copies = (type & BTRFS_BLOCK_GROUP_RAID10) != 0  ? le16(chunk, 46)
                                 : (type & BTRFS_BLOCK_GROUP_RAID0) != 0 ? 1
                                                                         : count;
    const std::uint64_t parity = (type & BTRFS_BLOCK_GROUP_RAID6) != 0   ? 2
                                 : (type & BTRFS_BLOCK_GROUP_RAID5) != 0 ? 1
                                                                         : 0;
    const std::uint64_t width = parity != 0 ? count - parity : count / copies;
    std::vector<Range> stripes;
    for (std::uint64_t i = 0; i < count; ++i) {
      if (le64(chunk, 48 + 32 * i) != devid) {
        continue;
      }
      const std::uint64_t start = le64(chunk, 56 + 32 * i);
      const Range stripe = stripes.emplace_back(Range{start, start + le64(chunk, 0) / width});
      if ((type & BTRFS_BLOCK_GROUP_DATA) == 0) {
        claims_.add_metadata(stripe, "the space of its trees");
        continue;
      }
      for (const Range range : parity == 0 ? claims_.wanted() : std::vector<Range>()) {
        for_each_unit(intersection(range, stripe), sector_size_, [&](Range piece) {
          const std::uint64_t at = round_down(piece.begin, sector_size_) - start;
          claim_sector({start + at, start + at + sector_size_},
                       logical + (at / stripe_bytes * width + i / copies) * stripe_bytes + at % stripe_bytes);
        });
      }
    }
    return stripes;
  }

 private:
  void claim_sector(Range sector, std::uint64_t logical) {
    monitor_.tick();
    btrfs_ioctl_logical_ino_args request{};
    request.logical = logical;
    request.size = references_.size() * sizeof(std::uint64_t);
    request.inodes = reinterpret_cast<std::uintptr_t>(references_.data());
    if (ioctl(top_.fd(), BTRFS_IOC_LOGICAL_INO, &request) != 0) {
      if (errno == ENOENT) {
        claims_.add({sector, formats::OwnerKind::free});
      }
      return;
    }
    // The header takes two numbers. Each reference has an inode, an offset and a subvolume.
    const std::size_t count = reinterpret_cast<const btrfs_data_container*>(references_.data())->elem_cnt;
    for (std::size_t i = 2; i < 2 + count; i += 3) {
      claims_.add({sector, formats::OwnerKind::file, path_of(references_.at(i + 2), references_.at(i)), "",
                   references_.at(i), references_.at(i + 1)});
    }
  }

  /// From the top of the file system, through any subvolumes.
  std::string path_of(std::uint64_t subvolume, std::uint64_t inode) {
    btrfs_ioctl_ino_lookup_args lookup{};
    lookup.treeid = subvolume;
    lookup.objectid = inode;
    if (ioctl(top_.fd(), BTRFS_IOC_INO_LOOKUP, &lookup) != 0) {
      return "";
    }
    std::string path = std::string("/") + lookup.name;
    // Linux ends every name with a slash.
    path.pop_back();
    if (subvolume != BTRFS_FS_TREE_OBJECTID && !subvolumes_.contains(subvolume)) {
      subvolumes_[subvolume] = "?";
      search_tree(top_, BTRFS_ROOT_TREE_OBJECTID, subvolume, BTRFS_ROOT_BACKREF_KEY,
                  [&](std::uint64_t parent, Bytes reference) {
                    subvolumes_[subvolume] = fmt::format("{}/{}", path_of(parent, le64(reference, 0)),
                                                         text_of(slice(reference, 18, le16(reference, 16))));
                  });
    }
    return subvolumes_[subvolume] + path;
  }

  const File& top_;
  std::uint64_t sector_size_;
  formats::Claims& claims_;
  Monitor& monitor_;
  std::vector<std::uint64_t> references_ = std::vector<std::uint64_t>(8192);
  std::map<std::uint64_t, std::string> subvolumes_;
};

}  // namespace

void find_btrfs_owners(const File& top, const File& device, formats::Claims& claims, Monitor& monitor) {
  constexpr std::uint64_t superblock_offset = 64 * kib;
  formats::Block superblock(4096);
  device.read_at(superblock_offset, superblock);
  for (const std::uint64_t offset : {superblock_offset, 64 * mib, 256 * gib}) {
    claims.add_metadata({offset, offset + superblock.size()}, "a superblock");
  }
  const std::uint64_t sector_size = formats::le32(superblock, 0x90);
  if (!formats::is_power_of_two_in(sector_size, 512, 64 * kib)) {
    fail(ErrorKind::io, "the superblock on {} is damaged", device.name());
  }
  BtrfsOwners owners(top, sector_size, claims, monitor);
  // The first MiB is left to boot loaders, and the superblock's item for this device has its ID and its size.
  std::vector<Range> taken{{0, mib}, {le64(superblock, 0xd1), UINT64_MAX}};
  search_tree(top, BTRFS_CHUNK_TREE_OBJECTID, BTRFS_FIRST_CHUNK_TREE_OBJECTID, BTRFS_CHUNK_ITEM_KEY,
              [&](std::uint64_t logical, Bytes chunk) {
                const auto stripes = owners.claim_chunk(logical, chunk, le64(superblock, 0xc9));
                taken.insert(taken.end(), stripes.begin(), stripes.end());
              });
  for (const Range range : without(claims.unclaimed(), normalized(taken))) {
    claims.add({range, formats::OwnerKind::free});
  }
}

}  // namespace nvmeext
