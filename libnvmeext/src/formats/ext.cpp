#include "formats/reader.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <ext2fs/ext2fs.h>

#include <memory>

#include "base/fail.hpp"

namespace nvmeext::formats {
namespace {

using FileSystem = std::unique_ptr<struct_ext2_filsys, void (*)(ext2_filsys)>;

constexpr const char* unknown_features = "it has features that libext2fs does not know";

/// Lets libext2fs read a part of any source. Its `open` gets nothing but a name, so the name is our address.
class Channel {
 public:
  explicit Channel(const Area& area) : area_(area) {
    manager_.magic = EXT2_ET_MAGIC_IO_MANAGER;
    manager_.name = "nvmeext";
    manager_.open = [](const char* name, int /*flags*/, io_channel* channel) -> errcode_t {
      void* self = nullptr;
      if (std::sscanf(name, "%p", &self) != 1) {
        return EXT2_ET_BAD_DEVICE_NAME;
      }
      *channel = &static_cast<Channel*>(self)->channel_;
      return 0;
    };
    manager_.close = manager_.flush = [](io_channel /*channel*/) -> errcode_t { return 0; };
    manager_.set_blksize = [](io_channel channel, int size) -> errcode_t {
      channel->block_size = size;
      return 0;
    };
    manager_.read_blk = [](io_channel channel, unsigned long block, int count, void* data) {
      return read(channel, block, count, data);
    };
    manager_.read_blk64 = read;
    channel_.magic = EXT2_ET_MAGIC_IO_CHANNEL;
    channel_.manager = &manager_;
    channel_.block_size = 1024;
    channel_.refcount = 1;
    channel_.private_data = this;
  }

  FileSystem open(int flags) {
    ext2_filsys opened = nullptr;
    const errcode_t code = ext2fs_open(fmt::format("{}", static_cast<void*>(this)).c_str(),
                                       flags | EXT2_FLAG_64BITS, 0, 0, &manager_, &opened);
    FileSystem fs(code == 0 ? opened : nullptr, ext2fs_free);
    checked(code);
    if (code == EXT2_ET_UNSUPP_FEATURE || code == EXT2_ET_RO_UNSUPP_FEATURE || code == EXT2_ET_REV_TOO_HIGH) {
      unclean(unknown_features);
    }
    require(code == 0, "its superblock or group descriptors are damaged or unreadable");
    return fs;
  }

  /// Throws what a read threw, which could not pass through C.
  errcode_t checked(errcode_t code) const {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    return code;
  }

 private:
  static errcode_t read(io_channel channel, unsigned long long block, int count, void* data) {
    auto& self = *static_cast<Channel*>(channel->private_data);
    const auto block_size = static_cast<std::uint64_t>(channel->block_size);
    // A negative count is in bytes.
    const std::uint64_t size =
        count < 0 ? static_cast<std::uint64_t>(-std::int64_t{count}) : count * block_size;
    if (block > self.area_.size() / block_size || size > self.area_.size() - block * block_size) {
      return EXT2_ET_SHORT_READ;
    }
    try {
      self.area_.read(block * block_size, MutableBytes(static_cast<std::uint8_t*>(data), size));
      return 0;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        self.failure_ = std::current_exception();
      }
    } catch (...) {
      self.failure_ = std::current_exception();
    }
    return EXT2_ET_SHORT_READ;
  }

  const Area& area_;
  struct_io_manager manager_{};
  struct_io_channel channel_{};
  std::exception_ptr failure_;
};

void check_state(ext2_super_block* super) {
  if ((super->s_feature_compat & ~EXT2_LIB_FEATURE_COMPAT_SUPP) != 0 ||
      (super->s_feature_ro_compat & ~EXT2_LIB_FEATURE_RO_COMPAT_SUPP) != 0) {
    unclean(unknown_features);
  }
  if (ext2fs_has_feature_journal_needs_recovery(super) != 0) {
    unclean("its journal needs to be replayed; mount and unmount it");
  }
  require(super->s_state == EXT2_VALID_FS && super->s_last_orphan == 0,
          "it is not clean: it was not unmounted, or has errors");
}

std::vector<Range> read_bitmap(ext2_filsys fs) {
  std::vector<Range> ranges;
  const blk64_t last = ext2fs_blocks_count(fs->super) - 1;
  blk64_t used = fs->super->s_first_data_block;
  for (blk64_t free = 0;
       used <= last && ext2fs_find_first_zero_block_bitmap2(fs->block_map, used, last, &free) == 0;) {
    if (ext2fs_find_first_set_block_bitmap2(fs->block_map, free, last, &used) != 0) {
      used = last + 1;
    }
    append_merged(ranges, {free * fs->blocksize, used * fs->blocksize});
    used = std::max(used, free + 1);
  }

  // Old file systems have no checksums on their bitmaps, but each group keeps a count as well.
  std::uint64_t counted_clusters = 0;
  for (dgrp_t group = 0; group < fs->group_desc_count; ++group) {
    counted_clusters += ext2fs_bg_free_blocks_count(fs, group);
    require(ext2fs_group_desc_csum_verify(fs, group) != 0, "a group descriptor fails its checksum");
  }
  require(divide_up(total_size(ranges), std::uint64_t{fs->blocksize} << fs->cluster_ratio_bits) ==
              counted_clusters,
          "its bitmaps disagree with its counts of free blocks");
  return ranges;
}

}  // namespace

void read_ext(const Area& area, Effort effort, Findings& found) {
  // The superblock comes alone first, because libext2fs allocates whatever that asks for.
  Channel first(area);
  const FileSystem head = first.open(EXT2_FLAG_SUPER_ONLY);
  const std::uint64_t block_count = ext2fs_blocks_count(head->super);
  found.largest_sector_size = head->blocksize;
  set_span(area, block_count, head->blocksize, found);
  check_state(head->super);
  if (effort == Effort::estimate) {
    found.estimated_free_bytes =
        std::min<std::uint64_t>(ext2fs_free_blocks_count(head->super), block_count) * head->blocksize;
    return;
  }
  require(head->super->s_blocks_per_group >= 256 && head->desc_blocks <= gib / head->blocksize,
          "it has more groups than it can have");

  Channel channel(area);
  const FileSystem fs = channel.open(0);
  // A tree of extents, where the default takes a bit for every block.
  fs->default_bitmap_type = EXT2FS_BMAP64_RBTREE;
  require(ext2fs_check_desc(fs.get()) == 0 && channel.checked(ext2fs_read_block_bitmap(fs.get())) == 0,
          "its bitmaps are damaged or unreadable");
  found.free = read_bitmap(fs.get());
}

}  // namespace nvmeext::formats

#else

namespace nvmeext::formats {

void read_ext(const Area& /*area*/, Effort /*effort*/, Findings& /*found*/) {
  decline("this build has no libext2fs");
}

}  // namespace nvmeext::formats

#endif
