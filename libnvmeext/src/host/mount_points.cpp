#include "host/mount_points.hpp"

#include <fmt/core.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <set>

#include "base/file.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

bool is_node_of(const std::string& path, dev_t device) {
  struct stat status {};
  // A source outside /dev may be a folder of a server that does not answer.
  return path.starts_with("/dev/") && stat(path.c_str(), &status) == 0 && S_ISBLK(status.st_mode) &&
         status.st_rdev == device;
}

/// A Btrfs names one of its devices as its source, and lists them all in sysfs.
bool is_in_btrfs_of(const Mount& mount, const std::string& directory) {
  if (mount.type != "btrfs") {
    return false;
  }
  const std::string named = base_name(real_path(mount.source));
  for (const std::string& uuid : sysfs::list("/sys/fs/btrfs")) {
    const auto members = sysfs::list("/sys/fs/btrfs/" + uuid + "/devices");
    if (std::count(members.begin(), members.end(), named) != 0) {
      return std::count(members.begin(), members.end(), base_name(directory)) != 0;
    }
  }
  return false;
}

void add_mount_points(const std::string& directory, std::set<std::string>& points) {
  for (const Mount& mount : mounts_of_device(directory)) {
    points.insert(mount.point);
  }
  const auto device = sysfs::device_number(directory);
  for (const Swap& swap : read_swaps()) {
    if (device && is_node_of(swap.path, *device)) {
      points.insert("[SWAP]");
    }
  }
  for (const auto& above : {partitions_of(directory), holders_of(directory)}) {
    for (const std::string& upper : above) {
      add_mount_points(upper, points);
    }
  }
}

}  // namespace

std::vector<Mount> mounts_of_device(const std::string& directory) {
  const auto device = sysfs::device_number(directory);
  if (!device) {
    return {};
  }
  const std::string number = fmt::format("{}:{}", major(*device), minor(*device));
  std::vector<Mount> mounts = read_mounts();
  std::erase_if(mounts, [&](const Mount& mount) {
    return mount.device != number && !is_node_of(mount.source, *device) && !is_in_btrfs_of(mount, directory);
  });
  return mounts;
}

std::vector<std::string> mount_points_over(const std::string& directory) {
  std::set<std::string> points;
  add_mount_points(directory, points);
  return {points.begin(), points.end()};
}

}  // namespace nvmeext
