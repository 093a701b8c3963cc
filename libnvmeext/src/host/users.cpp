#include "host/users.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <optional>

#include "base/file.hpp"
#include "base/text.hpp"
#include "host/disks.hpp"
#include "host/mounts.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

/// The mount and swap tables, read once.
class Tables {
 public:
  /// `number` is the device's, if `path` is one.
  std::optional<User> mount_of(const std::string& path, const std::string& number = "") const {
    const std::string real = real_path(path);
    for (const Mount& mount : mounts_) {
      // Btrfs and FUSE have device numbers of their own, so what they are on is known by name alone.
      if (mount.device == number || (!real.empty() && mount.source.starts_with('/') &&
                                     !mount.source.starts_with("//") && real_path(mount.source) == real)) {
        return User{.description = fmt::format("{} is mounted {} on {}", path,
                                               mount.writes() ? "read-write" : "read-only", mount.point),
                    .writes = mount.writes()};
      }
    }
    return std::nullopt;
  }

  /// A device may be swap under another node, such as one in /dev/mapper.
  bool is_swap_device(const std::string& directory) const {
    return std::any_of(swaps_.begin(), swaps_.end(), [&](const Swap& swap) {
      struct stat status {};
      return stat(swap.path.c_str(), &status) == 0 && sysfs::device_directory(status) == directory;
    });
  }

  bool is_swap(const std::string& path) const {
    return std::any_of(swaps_.begin(), swaps_.end(), [&](const Swap& swap) { return swap.path == path; });
  }

 private:
  std::vector<Mount> mounts_ = read_mounts();
  std::vector<Swap> swaps_ = read_swaps();
};

bool is_claimed(const std::string& node) {
  return !File::try_open(node, O_RDONLY | O_EXCL | O_NONBLOCK) && errno == EBUSY;
}

std::optional<User> device_user(const Tables& tables, const std::string& directory);

/// Whether anything writes through a RAID or device-mapper device, or a partition of it.
bool is_written(const Tables& tables, const std::string& disk) {
  std::vector<std::string> devices = partitions_of(disk);
  devices.push_back(disk);
  return std::any_of(devices.begin(), devices.end(), [&](const std::string& directory) {
    const auto user = device_user(tables, directory);
    return user && user->writes;
  });
}

/// What Linux can name as using this one device.
std::optional<User> named_user(const Tables& tables, const std::string& directory) {
  const std::string node = "/dev/" + base_name(directory);
  if (auto mount = tables.mount_of(node, sysfs::read_text(directory + "/dev").value_or(""))) {
    return mount;
  }
  if (tables.is_swap(node) || tables.is_swap_device(directory)) {
    return User{node + " is used as swap"};
  }
  const std::string holders = directory + "/holders/";
  const auto names = sysfs::list(holders);
  if (names.empty()) {
    return std::nullopt;
  }
  return User{
      .description = fmt::format("{} is part of {} (RAID, LVM or another mapping)", node, join(names, ", ")),
      .writes = std::any_of(names.begin(), names.end(), [&](const std::string& name) {
        return is_written(tables, real_path(holders + name));
      })};
}

std::optional<User> device_user(const Tables& tables, const std::string& directory) {
  if (auto user = named_user(tables, directory)) {
    return user;
  }
  // A claim on a partition shows on its disk too, and one on the disk on every partition.
  const std::string disk = whole_disk(directory);
  const std::string node = sysfs::node_path(directory);
  if (!is_claimed(node) || (disk != directory && named_user(tables, disk))) {
    return std::nullopt;
  }
  for (const std::string& partition : partitions_of(directory)) {
    if (is_claimed(sysfs::node_path(partition))) {
      return std::nullopt;
    }
  }
  return User{.description = node + " is held by another program, or mounted in a container",
              .writes = !is_read_only_loop(directory),
              .unnamed = true};
}

std::optional<User> file_user(const Tables& tables, const std::string& path) {
  if (tables.is_swap(real_path(path))) {
    return User{path + " is used as swap"};
  }
  const File file = File::try_open(path, O_RDONLY | O_NONBLOCK);
  const auto is_locked = [&](off_t start, off_t length) {
    struct flock lock {};
    lock.l_type = F_WRLCK;
    lock.l_start = start;
    lock.l_len = length;
    return file && fcntl(file.fd(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
  };
  if (!is_locked(0, 0)) {
    return std::nullopt;
  }
  // QEMU locks byte 101 of an image that it may write to.
  return User{.description = path + " is locked by another program, such as a virtual machine",
              .writes = is_locked(101, 1)};
}

}  // namespace

std::vector<User> users_of_devices(const std::vector<std::string>& directories) {
  const Tables tables;
  std::vector<User> users;
  for (const std::string& directory : directories) {
    if (auto user = device_user(tables, directory)) {
      users.push_back(std::move(*user));
    }
  }
  return users;
}

std::vector<User> find_users(const Footprint& footprint) {
  const Place& place = footprint.place;
  std::vector<User> users;
  if (place.root.empty()) {
    return users;
  }
  const Tables tables;
  const auto add = [&](std::optional<User> user, Range range) {
    if (user) {
      const Range shared = intersection(range, place.range);
      user->range = {shared.begin - place.range.begin, shared.end - place.range.begin};
      users.push_back(std::move(*user));
    }
  };
  if (!footprint.file_path.empty()) {
    add(file_user(tables, footprint.file_path), place.range);
    add(tables.mount_of(footprint.file_path), place.range);
  }
  for (const auto& [directory, range] : devices_within(place)) {
    add(device_user(tables, directory), range);
    add(file_user(tables, sysfs::node_path(directory)), range);
  }
  return users;
}

}  // namespace nvmeext
