#pragma once

#include <string>
#include <vector>

#include "host/mounts.hpp"

namespace nvmeext {

/// The mounts of the file system that is on a block device, by its directory in sysfs.
std::vector<Mount> mounts_of_device(const std::string& directory);

/// Where anything on a block device is mounted, through partitions, arrays and mappings. Swap is "[SWAP]".
std::vector<std::string> mount_points_over(const std::string& directory);

}  // namespace nvmeext
