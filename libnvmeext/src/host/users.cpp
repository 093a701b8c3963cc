#include "host/users.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <optional>

#include "base/file.hpp"
#include "host/disks.hpp"
#include "base/text.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::string read_table(const char* path) { return path_status(path) ? read_whole_file(path, 256 * mib) : ""; }

/// Undoes the octal escapes, such as \040, of the tables in /proc.
std::string unescaped(std::string_view text) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool escape = text[i] == '\\' && i + 3 < text.size();
    result += escape
                  ? static_cast<char>((text[i + 1] - '0') * 64 + (text[i + 2] - '0') * 8 + text[i + 3] - '0')
                  : text[i];
    i += escape ? 3 : 0;
  }
  return result;
}

/// The mount and swap tables, read once.
class Tables {
 public:
  std::optional<User> mount_of(const std::string& directory, const std::string& node) const {
    const std::string number = sysfs::read_text(directory + "/dev").value_or("");
    for (const std::string_view line : split(mounts_, '\n')) {
      const auto words = split(line, ' ');
      if (words.size() < 10) {
        continue;
      }
      // Btrfs has a device number of its own, so its disk is known by name alone.
      const std::string source = unescaped(words[words.size() - 2]);
      if (words[2] == number || (source.starts_with("/dev/") && real_path(source) == node)) {
        const bool writes = !words.back().starts_with("ro");
        return User{.description = fmt::format("{} is mounted {} on {}", node,
                                               writes ? "read-write" : "read-only", unescaped(words[4])),
                    .writes = writes};
      }
    }
    return std::nullopt;
  }

  bool is_swap(const std::string& path) const {
    const auto lines = split(swaps_, '\n');
    return !path.empty() && std::any_of(lines.begin(), lines.end(), [&](std::string_view line) {
      return unescaped(line.substr(0, line.find_first_of(" \t"))) == path;
    });
  }

 private:
  std::string mounts_ = read_table("/proc/self/mountinfo");
  std::string swaps_ = read_table("/proc/swaps");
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
  if (auto mount = tables.mount_of(directory, node)) {
    return mount;
  }
  if (tables.is_swap(node)) {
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
  return User{node + " is held by another program, or mounted in a container"};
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
  }
  for (const std::string& name : sysfs::list("/sys/class/block")) {
    const std::string directory = real_path("/sys/class/block/" + name);
    if (directory.empty() || sysfs::read_number(directory + "/size") == 0) {
      continue;
    }
    if (const Place other = block_footprint(directory).place; other.overlaps(place)) {
      add(device_user(tables, directory), other.range);
      add(file_user(tables, sysfs::node_path(directory)), other.range);
    }
  }
  return users;
}

}  // namespace nvmeext
