// What the rest of the library gives to the on-disk formats, and gets from them.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "base/bytes.hpp"
#include "base/range.hpp"

namespace nvmeext {

/// Something that writes to a part of a disk, or may: an open descriptor, a traced write. No
/// partition that it touches is mapped by what the disk says.
struct Writer {
  Range range;
  std::string reason;  ///< Completes "copied whole, because".
};

/// What a reader needs of a source, whatever its kind.
struct DiskView {
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint32_t sector_size = 0;  ///< 0 where the source has none, as with an image file.
  int fd = -1;                    ///< A descriptor that has the same bytes, if there is one.
  /// Reads any bytes within the size, past the page cache.
  std::function<void(std::uint64_t offset, MutableBytes data)> read;
  std::vector<Range> busy;        ///< The parts that are mounted read-write, or may otherwise be changing.
  std::vector<Writer> writers{};  ///< Any others that the caller knows of.
  /// For a partition or a volume: the devices that hold the rest of its disk. One that cannot be opened has
  /// only its name.
  std::function<std::vector<DiskView>()> neighbours{};
};

enum class Effort {
  estimate,  ///< From superblocks, logs and samples: sets `free_bytes` alone.
  exact,     ///< From the bitmaps: sets `free` too.
};

struct FreeSpace {
  std::string doubt;        ///< If set, nothing counts as free, and this is why.
  std::vector<Range> free;  ///< In the disk's bytes, in order.
  std::uint64_t free_bytes = 0;
  /// How far the content reaches from the partition's start, even if it is in doubt. 0 if unknown.
  std::uint64_t span_bytes = 0;
  /// The largest sector of a device that it, and all that is known within it, can work on. 0 if unknown.
  std::uint32_t largest_sector_size = 0;
  bool has_unknown_layer = false;
  std::vector<PartitionUse> layers;
};

}  // namespace nvmeext
