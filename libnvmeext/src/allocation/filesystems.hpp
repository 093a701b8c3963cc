// What is in use within one file system.
#pragma once

#include "allocation/content_map.hpp"

namespace nvmeext {

enum class Effort {
  estimate,  ///< From the superblock: sets `free_bytes` alone.
  exact,     ///< From the bitmaps: sets `free` too.
};

struct FreeSpace {
  std::string doubt;        ///< If set, nothing counts as free, and this is why.
  std::vector<Range> free;  ///< In the disk's bytes, in order.
  std::uint64_t free_bytes = 0;
};

/// ext2, ext3 or ext4.
FreeSpace ext_free_space(const DiskView& disk, Range partition, Effort effort);
FreeSpace swap_free_space(const DiskView& disk, Range partition);

}  // namespace nvmeext
