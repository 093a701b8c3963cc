#include "formats/format.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <ext2fs/ext2fs.h>

#include <memory>

#include "base/fail.hpp"

namespace nvmeext {
namespace {

/// Lets libext2fs read a part of any source. Its `open` gets nothing but a name, so the name is our address.
class Channel {
 public:
  Channel(const DiskView& disk, Range partition) : disk_(disk), partition_(partition) {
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

  errcode_t open(int flags, ext2_filsys* fs) {
    return checked(
        ext2fs_open(fmt::format("{}", static_cast<void*>(this)).c_str(), flags, 0, 0, &manager_, fs));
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
    if (block > self.partition_.size() / block_size || size > self.partition_.size() - block * block_size) {
      return EXT2_ET_SHORT_READ;
    }
    try {
      self.disk_.read(self.partition_.begin + block * block_size, {static_cast<std::uint8_t*>(data), size});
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

  const DiskView& disk_;
  Range partition_;
  struct_io_manager manager_{};
  struct_io_channel channel_{};
  std::exception_ptr failure_;
};

std::string doubt_in(ext2_filsys fs, std::uint64_t partition_bytes) {
  ext2_super_block* super = fs->super;
  if ((super->s_feature_compat & ~EXT2_LIB_FEATURE_COMPAT_SUPP) != 0 ||
      (super->s_feature_ro_compat & ~EXT2_LIB_FEATURE_RO_COMPAT_SUPP) != 0) {
    return "it has features that libext2fs does not know";
  }
  if (ext2fs_has_feature_journal_needs_recovery(super) != 0) {
    return "its journal needs to be replayed";
  }
  if ((super->s_state & EXT2_VALID_FS) == 0 || (super->s_state & ~EXT2_VALID_FS) != 0 ||
      super->s_last_orphan != 0) {
    return "it is not clean: it was not unmounted, or has errors";
  }
  return ext2fs_blocks_count(super) > partition_bytes / fs->blocksize ? "it is larger than its partition"
                                                                      : "";
}

FreeSpace read_bitmap(ext2_filsys fs, std::uint64_t origin) {
  FreeSpace space;
  const blk64_t last = ext2fs_blocks_count(fs->super) - 1;
  blk64_t used = fs->super->s_first_data_block;
  for (blk64_t free = 0;
       used <= last && ext2fs_find_first_zero_block_bitmap2(fs->block_map, used, last, &free) == 0;) {
    if (ext2fs_find_first_set_block_bitmap2(fs->block_map, free, last, &used) != 0) {
      used = last + 1;
    }
    append_merged(space.free, {origin + free * fs->blocksize, origin + used * fs->blocksize});
    used = std::max(used, free + 1);
  }
  space.free_bytes = total_size(space.free);

  // Old file systems have no checksums on their bitmaps, but each group keeps a count as well.
  std::uint64_t counted_clusters = 0;
  for (dgrp_t group = 0; group < fs->group_desc_count; ++group) {
    counted_clusters += ext2fs_bg_free_blocks_count(fs, group);
    if (ext2fs_group_desc_csum_verify(fs, group) == 0) {
      return {"a group descriptor fails its checksum"};
    }
  }
  if (divide_up(space.free_bytes, std::uint64_t{fs->blocksize} << fs->cluster_ratio_bits) !=
      counted_clusters) {
    return {"its bitmaps disagree with its counts of free blocks"};
  }
  return space;
}

}  // namespace

FreeSpace ext_free_space(const DiskView& disk, Range partition, Effort effort) {
  Channel channel(disk, partition);
  ext2_filsys opened = nullptr;
  const errcode_t code =
      channel.open(EXT2_FLAG_64BITS | (effort == Effort::estimate ? EXT2_FLAG_SUPER_ONLY : 0), &opened);
  if (code != 0) {
    const bool unknown =
        code == EXT2_ET_UNSUPP_FEATURE || code == EXT2_ET_RO_UNSUPP_FEATURE || code == EXT2_ET_REV_TOO_HIGH;
    return {unknown ? "it has features that libext2fs does not know"
                    : "its superblock or group descriptors are damaged or unreadable"};
  }
  const std::unique_ptr<struct_ext2_filsys, void (*)(ext2_filsys)> fs(opened, ext2fs_free);
  if (std::string doubt = doubt_in(opened, partition.size()); !doubt.empty()) {
    return {std::move(doubt)};
  }
  if (effort == Effort::estimate) {
    return {.free_bytes = std::min(ext2fs_free_blocks_count(fs->super), ext2fs_blocks_count(fs->super)) *
                          fs->blocksize};
  }
  if (ext2fs_check_desc(opened) != 0 || channel.checked(ext2fs_read_block_bitmap(opened)) != 0) {
    return {"its bitmaps are damaged or unreadable"};
  }
  return read_bitmap(opened, partition.begin);
}

}  // namespace nvmeext

#else

nvmeext::FreeSpace nvmeext::ext_free_space(const DiskView& /*disk*/, Range /*partition*/, Effort /*effort*/) {
  return {"this build has no libext2fs"};
}

#endif
