#pragma once

#include <string>
#include <vector>

#include "base/range.hpp"

namespace nvmeext {

/// Where a partition, volume or file that is used as swap keeps its pages.
struct SwapArea {
  std::string directory;     ///< Of the block device that it is, or that its file system is on.
  std::vector<Range> pages;  ///< In that device's bytes, in order. The header is not among them.
  bool is_file = false;
};

/// Those that can be located, which a file can on ext2/3/4 and XFS.
std::vector<SwapArea> active_swap_areas();

}  // namespace nvmeext
