// The one interface of on-disk formats: given a part of a disk, say what of it is free.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "base/bytes.hpp"
#include "base/range.hpp"

namespace nvmeext {

/// What a reader needs of a source, whatever its kind.
struct DiskView {
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint32_t sector_size = 0;  ///< 0 where the source has none, as with an image file.
  int fd = -1;                    ///< A descriptor that has the same bytes, if there is one.
  /// Reads any bytes within the size, past the page cache.
  std::function<void(std::uint64_t offset, MutableBytes data)> read;
  std::vector<Range> busy;  ///< The parts that are mounted read-write, or may otherwise be changing.
};

enum class Effort {
  estimate,  ///< From the superblock: sets `free_bytes` alone.
  exact,     ///< From the bitmaps: sets `free` too.
};

struct FreeSpace {
  std::string doubt;        ///< If set, nothing counts as free, and this is why.
  std::vector<Range> free;  ///< In the disk's bytes, in order.
  std::uint64_t free_bytes = 0;
};

using FormatReader = FreeSpace(const DiskView& disk, Range partition, Effort effort);

FormatReader ext_free_space;
FormatReader swap_free_space;

}  // namespace nvmeext
