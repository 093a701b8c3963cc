// The owners of blocks in ext2, ext3 and ext4.
#include "formats/claims.hpp"
#include "formats/reader.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <set>

#include "base/text.hpp"
#include "formats/ext_channel.hpp"
#include "formats/name_tree.hpp"

namespace nvmeext::formats {
namespace {

class ExtCensus {
 public:
  ExtCensus(const Channel& channel, ext2_filsys fs, Claims& claims)
      : channel_(channel), fs_(fs), claims_(claims) {}

  void claim_groups() {
    claims_.add_metadata({0, std::max(2048U, fs_->blocksize)}, "the superblock");
    for (dgrp_t group = 0; group < fs_->group_desc_count; ++group) {
      blk64_t super = 0;
      blk64_t old_descriptors = 0;
      blk64_t new_descriptors = 0;
      ext2fs_super_and_bgd_loc2(fs_, group, &super, &old_descriptors, &new_descriptors, nullptr);
      const auto claim = [&](blk64_t first, std::uint64_t count, const char* what) {
        claims_.add_metadata(bytes_at(first, first != 0 ? count : 0), what);
      };
      claim(group != 0 ? super : 0, 1, "a copy of the superblock");
      claim(old_descriptors,
            ext2fs_has_feature_meta_bg(fs_->super) != 0 ? fs_->super->s_first_meta_bg : fs_->desc_blocks,
            "group descriptors");
      claim(new_descriptors, 1, "group descriptors");
      claim(ext2fs_block_bitmap_loc(fs_, group), 1, "a block bitmap");
      claim(ext2fs_inode_bitmap_loc(fs_, group), 1, "an inode bitmap");
      claim(ext2fs_inode_table_loc(fs_, group), fs_->inode_blocks_per_group, "an inode table");
    }
  }

  void claim_inodes() {
    ext2_inode_scan opened = nullptr;
    require(channel_.checked(ext2fs_open_inode_scan(fs_, 256, &opened)) == 0, "its inode tables are damaged");
    const std::unique_ptr<ext2_struct_inode_scan, void (*)(ext2_inode_scan)> scan(opened,
                                                                                  ext2fs_close_inode_scan);
    while (true) {
      inode_ = {};
      const errcode_t code =
          channel_.checked(ext2fs_get_next_inode_full(scan.get(), &number_, small_inode(), sizeof inode_));
      if (code == EXT2_ET_INODE_CSUM_INVALID || code == EXT2_ET_INODE_IS_GARBAGE) {
        continue;
      }
      require(code == 0, "its inode tables are damaged");
      if (number_ == 0) {
        return;
      }
      if (inode_.i_links_count != 0) {
        claim_inode();
      }
    }
  }

  void name_files() {
    std::set<std::uint64_t> owners;
    for (const Claim& claim : claims_.found) {
      if (claim.inode) {
        owners.insert(*claim.inode);
      }
    }
    if (owners.empty()) {
      return;
    }
    owners.insert(directories_.begin(), directories_.end());
    NameTree names(EXT2_ROOT_INO);
    std::pair context{&owners, &names};
    const auto note = [](ext2_ino_t directory, int entry, ext2_dir_entry* found, int /*offset*/,
                         int /*block_size*/, char* /*block*/, void* data) {
      const auto& [wanted, tree] = *static_cast<decltype(context)*>(data);
      if (entry == DIRENT_OTHER_FILE && wanted->contains(found->inode)) {
        tree->add(found->inode, directory,
                  {found->name, static_cast<std::size_t>(ext2fs_dirent_name_len(found))});
      }
      return 0;
    };
    for (const ext2_ino_t directory : directories_) {
      // A damaged directory costs only the names in it.
      channel_.checked(ext2fs_dir_iterate2(fs_, directory, 0, nullptr, note, &context));
    }
    for (Claim& claim : claims_.found) {
      claim.path = claim.inode ? names.path_of(*claim.inode) : "";
    }
  }

 private:
  ext2_inode* small_inode() { return reinterpret_cast<ext2_inode*>(&inode_); }

  Range bytes_at(blk64_t first, std::uint64_t count) const {
    return {first * fs_->blocksize, (first + count) * fs_->blocksize};
  }

  /// Every change of content sets ctime, which no user can set back. Whole seconds would be too coarse.
  std::string stamp() const {
    constexpr std::size_t up_to_ctime_extra = 8;
    if (!LINUX_S_ISREG(inode_.i_mode) || EXT2_INODE_SIZE(fs_->super) == EXT2_GOOD_OLD_INODE_SIZE ||
        inode_.i_extra_isize < up_to_ctime_extra) {
      return "";
    }
    // The hash seed tells apart two file systems that were given the same UUID.
    return fmt::format("{} {} {} {} {}.{} {}.{} {} {}", to_hex(fs_->super->s_uuid),
                       fs_->super->s_hash_seed[0], number_, inode_.i_generation, inode_.i_ctime,
                       inode_.i_ctime_extra, inode_.i_mtime, inode_.i_mtime_extra, EXT2_I_SIZE(&inode_),
                       inode_.osd1.linux1.l_i_version);
  }

  void claim_structure(blk64_t block, const char* what) {
    if (block != 0 && claims_.wants(bytes_at(block, 1))) {
      claims_.add({bytes_at(block, 1), OwnerKind::metadata, "", what, number_});
    }
  }

  void claim_data(blk64_t first, std::uint64_t count, std::uint64_t logical, bool unwritten) {
    const Range range = bytes_at(first, count);
    if (!claims_.wants(range)) {
      return;
    }
    if (number_ == fs_->super->s_journal_inum) {
      claims_.add_metadata(range, "the journal");
    } else if (number_ == fs_->super->s_prj_quota_inum) {
      // Linux writes it without setting its times.
      claims_.add_metadata(range, "the project quotas");
    } else if (number_ != EXT2_ROOT_INO && number_ < EXT2_FIRST_INODE(fs_->super)) {
      claims_.add_metadata(range, "a reserved inode");
    } else {
      const std::uint64_t offset = logical * fs_->blocksize;
      Claim claim{range,   LINUX_S_ISDIR(inode_.i_mode) ? OwnerKind::directory : OwnerKind::file,
                  "",      "",
                  number_, offset,
                  stamp(), unwritten};
      // Past its end a file has no content, unless fs-verity keeps its tree there or a cipher's block goes
      // on.
      const bool ends_plainly =
          LINUX_S_ISREG(inode_.i_mode) && (inode_.i_flags & (EXT4_VERITY_FL | EXT4_ENCRYPT_FL)) == 0;
      const std::uint64_t size = round_up(EXT2_I_SIZE(&inode_), 512);
      const std::uint64_t end =
          ends_plainly ? range.begin + std::min(range.size(), size - std::min(size, offset)) : range.end;
      claims_.add(claim.within({range.begin, end}));
      claim.unwritten = true;
      claim.detail = "past the end of the file";
      claims_.add(claim.within({end, range.end}));
    }
  }

  void claim_extents() {
    ext2_extent_handle_t opened = nullptr;
    if (channel_.checked(ext2fs_extent_open2(fs_, number_, small_inode(), &opened)) != 0) {
      return;
    }
    const std::unique_ptr<ext2_extent_handle, void (*)(ext2_extent_handle_t)> handle(opened,
                                                                                     ext2fs_extent_free);
    ext2fs_extent extent{};
    errcode_t code = ext2fs_extent_get(opened, EXT2_EXTENT_ROOT, &extent);
    for (; channel_.checked(code) == 0; code = ext2fs_extent_get(opened, EXT2_EXTENT_NEXT, &extent)) {
      if ((extent.e_flags & EXT2_EXTENT_FLAGS_LEAF) != 0) {
        claim_data(extent.e_pblk, extent.e_len, extent.e_lblk,
                   (extent.e_flags & EXT2_EXTENT_FLAGS_UNINIT) != 0);
      } else if ((extent.e_flags & EXT2_EXTENT_FLAGS_SECOND_VISIT) == 0) {
        claim_structure(extent.e_pblk, "a file's list of blocks");
      }
    }
  }

  void claim_listed_blocks() {
    const auto note = [](ext2_filsys /*fs*/, blk64_t* block, e2_blkcnt_t index, blk64_t /*parent*/,
                         int /*offset*/, void* data) {
      auto& self = *static_cast<ExtCensus*>(data);
      index < 0 ? self.claim_structure(*block, "a file's list of blocks")
                : self.claim_data(*block, 1, static_cast<std::uint64_t>(index), false);
      return 0;
    };
    channel_.checked(ext2fs_block_iterate3(fs_, number_, BLOCK_FLAG_READ_ONLY, nullptr, note, this));
  }

  void claim_inode() {
    if (LINUX_S_ISDIR(inode_.i_mode)) {
      directories_.push_back(number_);
    }
    claim_structure(ext2fs_file_acl_block(fs_, small_inode()), "extended attributes");
    // A damaged list of blocks costs only the rest of that file.
    if (ext2fs_inode_has_valid_blocks2(fs_, small_inode()) != 0) {
      (inode_.i_flags & EXT4_EXTENTS_FL) != 0 ? claim_extents() : claim_listed_blocks();
    }
  }

  const Channel& channel_;
  ext2_filsys fs_;
  Claims& claims_;
  ext2_ino_t number_ = 0;
  ext2_inode_large inode_{};
  std::vector<ext2_ino_t> directories_;
};

}  // namespace

void find_ext_owners(const Area& area, Claims& claims) {
  // The superblock comes alone first, because libext2fs allocates whatever that asks for.
  Channel first(area);
  const FileSystem head = first.open(EXT2_FLAG_SUPER_ONLY);
  require(ext2fs_blocks_count(head->super) <= area.size() / head->blocksize &&
              head->super->s_blocks_per_group >= 256 && head->desc_blocks <= gib / head->blocksize,
          "its superblock is damaged");
  Channel channel(area);
  const FileSystem fs = channel.open(0);
  ExtCensus census(channel, fs.get(), claims);
  census.claim_groups();
  census.claim_inodes();
  census.name_files();
}

}  // namespace nvmeext::formats

#else

namespace nvmeext::formats {

void find_ext_owners(const Area& /*area*/, Claims& /*claims*/) { decline("this build has no libext2fs"); }

}  // namespace nvmeext::formats

#endif
