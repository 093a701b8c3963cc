// Maps that come from what a source holds (partition tables and file systems) or from other tools' files.
#pragma once

#include <string>
#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "allocation/map_files.hpp"
#include "formats/format.hpp"

namespace nvmeext {

struct ContentMap {
  std::vector<PartitionUse> partitions;
  std::vector<std::string> warnings;
  std::vector<Range> ranges;  ///< Every byte to keep, in order.
  std::vector<RangeChecksum> checksums;
};

/// The map for the `filesystem` method, for map files, or for both together.
ContentMap map_content(const DiskView& disk, const AllocationOptions& options, const Wording& wording);

}  // namespace nvmeext
