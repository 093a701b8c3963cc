// Maps that come from what a source holds (partition tables and file systems) or from other tools' files.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "base/bytes.hpp"
#include "base/range.hpp"

namespace nvmeext {

/// What such a map needs of a source, whatever its kind.
struct DiskView {
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint32_t sector_size = 0;  ///< 0 where the source has none, as with an image file.
  int fd = -1;                    ///< A descriptor that has the same bytes, if there is one.
  /// Reads any bytes within the size, past the page cache.
  std::function<void(std::uint64_t offset, MutableBytes data)> read;
  std::vector<Range> busy;  ///< The parts that are mounted read-write, or may otherwise be changing.
};

struct ContentMap {
  std::vector<PartitionUse> partitions;
  std::vector<std::string> warnings;
  std::vector<Range> ranges;  ///< Every byte to keep, in order.
};

/// The map for the `filesystem` method, for map files, or for both together.
ContentMap map_content(const DiskView& disk, const AllocationOptions& options);

/// About how many bytes the `filesystem` method would leave out, from tables and superblocks alone. It is
/// quick, and gives 0 when in doubt, on any error, and in a build without file system maps.
std::uint64_t estimate_free_bytes(const DiskView& disk);

}  // namespace nvmeext
