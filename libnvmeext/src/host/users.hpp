#pragma once

#include <string>
#include <vector>

#include "host/footprint.hpp"

namespace nvmeext {

/// Something that has storage in use.
struct User {
  std::string description;  ///< Such as "/dev/nvme0n1p1 is mounted on /boot".
  Range range;              ///< Counted from the start of the footprint.
  bool writes = true;       ///< False only where it is known not to.
  bool unnamed = false;     ///< Linux shows only that something holds it.
};

/// Mounts, swap, RAID and device-mapper holders, exclusive opens and file locks, under any name of the
/// storage.
std::vector<User> find_users(const Footprint& footprint);

/// The same for these block devices alone, but for locks.
std::vector<User> users_of_devices(const std::vector<std::string>& directories);

}  // namespace nvmeext
