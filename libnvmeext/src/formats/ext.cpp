#include "formats/reader.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include "formats/ext_channel.hpp"

namespace nvmeext::formats {
namespace {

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
