// Where an endpoint's bytes really are, so that two names for the same storage are recognised.
#pragma once

#include <sys/stat.h>

#include <string>
#include <vector>

#include "base/range.hpp"

namespace nvmeext {

constexpr Range all_bytes{0, INT64_MAX};

/// A range within a namespace, another disk, or a file.
struct Place {
  std::string root;
  Range range = all_bytes;

  bool overlaps(const Place& other) const {
    return !root.empty() && root == other.root && !intersection(range, other.range).empty();
  }
};

struct Footprint {
  /// Through partitions and loop devices, to the byte.
  Place place;
  /// What holds that in turn, at offsets that are not known: the disks of a file's file system,
  /// through any that are stacked, and a RAID's or volume's members.
  std::vector<Place> beneath;
  /// The file, if `place` is in one.
  std::string file_path;
  /// Tells `place.root` from others even after a reboot, as far as Linux allows.
  std::string lasting_name;
  /// For a block device, its directory in sysfs.
  std::string directory;
};

Footprint block_footprint(const std::string& sysfs_directory);
/// For a file or block device; for a path that leads nowhere, that of a file to be made there.
Footprint path_footprint(const std::string& path);
Footprint status_footprint(const struct stat& status, const std::string& path);

struct DevicePlace {
  std::string directory;  ///< In sysfs.
  Range range;            ///< Within the same root.
};

/// Every block device that is the place, a part of it, or has a part of it.
std::vector<DevicePlace> devices_within(const Place& place);

/// Whether writing one could change the other.
bool overlap(const Footprint& a, const Footprint& b);

}  // namespace nvmeext
