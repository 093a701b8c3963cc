// Disks and their partitions, by their directories in sysfs.
#pragma once

#include <string>
#include <vector>

namespace nvmeext {

/// For a partition's sysfs directory, that of its disk; any other comes back as it is.
std::string whole_disk(const std::string& directory);

/// The sysfs directories of a disk's partitions.
std::vector<std::string> partitions_of(const std::string& disk);

}  // namespace nvmeext
