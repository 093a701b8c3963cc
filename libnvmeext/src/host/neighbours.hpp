#pragma once

#include <string>
#include <vector>

namespace nvmeext {

/// For a partition or a mapped volume, by its directory in sysfs: the disks that it lies on, and the other
/// volumes that lie on the same devices. None for a whole disk.
std::vector<std::string> neighbours_of(const std::string& directory);

}  // namespace nvmeext
