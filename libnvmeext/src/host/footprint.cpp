#include "host/footprint.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/loop.h>
#include <sys/ioctl.h>

#include <set>

#include "base/file.hpp"
#include "base/new_file.hpp"
#include "host/disks.hpp"
#include "host/mounts.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::string attribute(const std::string& directory, const char* name) {
  return sysfs::read_text(directory + '/' + name).value_or("");
}

std::uint64_t sectors_as_bytes(const std::string& directory, const char* name) {
  return sysfs::read_number(directory + '/' + name).value_or(0) * 512;
}

void add_beneath(Footprint& footprint, const Footprint& lower) {
  footprint.beneath.push_back(lower.place);
  footprint.beneath.insert(footprint.beneath.end(), lower.beneath.begin(), lower.beneath.end());
}

Footprint narrowed(Footprint whole, std::uint64_t offset, std::uint64_t size) {
  const std::uint64_t begin = whole.place.range.begin + offset;
  whole.place.range = {begin, begin + size};
  return whole;
}

/// Follows storage downward. A mount may name, as its source, a path that it has since covered, so each is
/// followed once.
class Descent {
 public:
  Footprint of_device(const std::string& directory) {
    const std::uint64_t size = sectors_as_bytes(directory, "size");
    if (const std::string disk = whole_disk(directory); disk != directory) {
      return narrowed(of_device(disk), sectors_as_bytes(directory, "start"), size);
    }
    if (const auto offset = sysfs::read_number(directory + "/loop/offset")) {
      return narrowed(of_loop_backing(directory), *offset, size);
    }
    const std::string serial = attribute(directory, "device/serial") + attribute(directory, "serial");
    const std::string wwid = attribute(directory, "wwid") + attribute(directory, "device/wwid") +
                             attribute(directory, "dm/uuid") + attribute(directory, "md/uuid");
    const std::string nsid = attribute(directory, "nsid");
    Footprint footprint{{"disk " + base_name(directory)}};
    footprint.lasting_name =
        serial.empty() && wwid.empty() ? footprint.place.root : fmt::format("{} {} {}", serial, wwid, nsid);
    // One namespace may have a node for each controller. Identifiers and serials alone will not do: drives
    // repeat them.
    if (!nsid.empty()) {
      footprint.place.root = footprint.lasting_name + ' ' + attribute(directory, "device/subsysnqn");
    }
    const std::string members = directory + "/slaves/";
    for (const std::string& name : sysfs::list(members)) {
      if (const std::string member = real_path(members + name); !member.empty()) {
        add_beneath(footprint, of_device(member));
      }
    }
    return footprint;
  }

  /// For a folder, there is only what lies beneath.
  Footprint of_status(const struct stat& status, const std::string& path) {
    if (S_ISBLK(status.st_mode)) {
      const std::string directory = sysfs::block_directory(status.st_rdev);
      Footprint device =
          directory.empty() ? Footprint{{fmt::format("disk {}", status.st_rdev)}} : of_device(directory);
      device.directory = directory;
      return device;
    }
    Footprint footprint;
    if (S_ISREG(status.st_mode)) {
      footprint = {.place = {"file " + file_key(status)},
                   .file_path = path,
                   .lasting_name = fmt::format("{} inode {}", real_path(path), status.st_ino)};
    }
    if (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) {
      add_file_system(footprint, status, path);
    }
    return footprint;
  }

 private:
  Footprint of_path(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 ? of_status(status, path) : Footprint();
  }

  Footprint of_loop_backing(const std::string& directory) {
    // The name may be stale, or from another mount namespace. The driver knows the inode itself.
    const std::string path = attribute(directory, "loop/backing_file");
    const File node = File::try_open(sysfs::node_path(directory), O_RDONLY);
    loop_info64 info{};
    if (node && ioctl(node.fd(), LOOP_GET_STATUS64, &info) == 0) {
      struct stat status {};
      status.st_mode = info.lo_rdevice != 0 ? S_IFBLK : S_IFREG;
      status.st_dev = info.lo_device;
      status.st_ino = info.lo_inode;
      status.st_rdev = info.lo_rdevice;
      return of_status(status, path);
    }
    const Footprint named = of_path(path);
    return named.place.root.empty() ? Footprint{{"loop " + directory}} : named;
  }

  void add_file_system(Footprint& footprint, const struct stat& status, const std::string& path) {
    if (const std::string directory = sysfs::block_directory(status.st_dev); !directory.empty()) {
      add_beneath(footprint, of_device(directory));
    }
    // A file that has lost its name is still on the file system of its folder.
    struct stat named {};
    const std::string reached = stat(path.c_str(), &named) == 0 ? path : parent_path(path);
    const auto mount = stat(reached.c_str(), &named) == 0 && named.st_dev == status.st_dev
                           ? mount_holding(reached)
                           : std::nullopt;
    if (!mount || !followed_.insert(mount->id).second) {
      return;
    }
    if (const std::string origin = S_ISREG(status.st_mode) ? overlay_origin(*mount, path) : "";
        !origin.empty()) {
      const Footprint lower = of_path(origin);
      footprint.place = lower.place.root.empty() ? footprint.place : lower.place;
      footprint.beneath.insert(footprint.beneath.end(), lower.beneath.begin(), lower.beneath.end());
    }
    for (const std::string& lower : lower_paths(*mount, reached)) {
      add_beneath(footprint, of_path(lower));
    }
  }

  std::set<std::uint64_t> followed_;
};

}  // namespace

Footprint block_footprint(const std::string& directory) { return Descent().of_device(directory); }

Footprint status_footprint(const struct stat& status, const std::string& path) {
  return Descent().of_status(status, path);
}

Footprint path_footprint(const std::string& path) {
  if (const auto status = path_status(path)) {
    return status_footprint(*status, path);
  }
  const std::string target = final_path(path);
  const auto folder = path_status(parent_path(target));
  Footprint footprint = folder ? status_footprint(*folder, parent_path(target)) : Footprint();
  return {.place = {"new file " + target}, .beneath = std::move(footprint.beneath)};
}

std::vector<DevicePlace> devices_within(const Place& place) {
  std::vector<DevicePlace> devices;
  for (const std::string& name :
       place.root.empty() ? std::vector<std::string>() : sysfs::list("/sys/class/block")) {
    const std::string directory = real_path("/sys/class/block/" + name);
    if (directory.empty() || sysfs::read_number(directory + "/size") == 0) {
      continue;
    }
    if (const Place other = block_footprint(directory).place; other.overlaps(place)) {
      devices.push_back({directory, other.range});
    }
  }
  return devices;
}

bool overlap(const Footprint& a, const Footprint& b) {
  const auto lies_on = [](const Footprint& upper, const Footprint& lower) {
    return std::any_of(upper.beneath.begin(), upper.beneath.end(),
                       [&](const Place& place) { return place.overlaps(lower.place); });
  };
  return a.place.overlaps(b.place) || lies_on(a, b) || lies_on(b, a);
}

}  // namespace nvmeext
