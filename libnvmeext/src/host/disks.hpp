// Disks and their partitions, by their directories in sysfs.
#pragma once

#include <string>
#include <vector>

namespace nvmeext {

/// For a partition's sysfs directory, that of its disk; any other comes back as it is.
std::string whole_disk(const std::string& directory);

/// The sysfs directories of a disk's partitions.
std::vector<std::string> partitions_of(const std::string& disk);

/// The arrays and mappings that are built on a device.
std::vector<std::string> holders_of(const std::string& directory);

/// Whether it is a loop device that was attached read-only, which lasts, or a partition of one.
bool is_read_only_loop(const std::string& directory);

}  // namespace nvmeext
