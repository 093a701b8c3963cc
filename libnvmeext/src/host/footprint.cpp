#include "host/footprint.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/loop.h>
#include <sys/ioctl.h>

#include "base/file.hpp"
#include "host/disks.hpp"
#include "base/new_file.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::string attribute(const std::string& directory, const char* name) {
  return sysfs::read_text(directory + '/' + name).value_or("");
}

std::uint64_t sectors_as_bytes(const std::string& directory, const char* name) {
  return sysfs::read_number(directory + '/' + name).value_or(0) * 512;
}

void add_beneath(Footprint& footprint, const std::string& directory) {
  if (!directory.empty()) {
    const Footprint lower = block_footprint(directory);
    footprint.beneath.push_back(lower.place);
    footprint.beneath.insert(footprint.beneath.end(), lower.beneath.begin(), lower.beneath.end());
  }
}

Footprint narrowed(Footprint whole, std::uint64_t offset, std::uint64_t size) {
  const std::uint64_t begin = whole.place.range.begin + offset;
  whole.place.range = {begin, begin + size};
  return whole;
}

Footprint loop_backing(const std::string& directory) {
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
    return status_footprint(status, path);
  }
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? status_footprint(status, path) : Footprint{{"loop " + directory}};
}

}  // namespace

Footprint block_footprint(const std::string& directory) {
  const std::uint64_t size = sectors_as_bytes(directory, "size");
  if (const std::string disk = whole_disk(directory); disk != directory) {
    return narrowed(block_footprint(disk), sectors_as_bytes(directory, "start"), size);
  }
  if (const auto offset = sysfs::read_number(directory + "/loop/offset")) {
    return narrowed(loop_backing(directory), *offset, size);
  }
  const std::string serial = attribute(directory, "device/serial") + attribute(directory, "serial");
  const std::string wwid = attribute(directory, "wwid") + attribute(directory, "device/wwid") +
                           attribute(directory, "dm/uuid") + attribute(directory, "md/uuid");
  const std::string nsid = attribute(directory, "nsid");
  Footprint footprint{{"disk " + base_name(directory)}};
  footprint.lasting_name =
      serial.empty() && wwid.empty() ? footprint.place.root : fmt::format("{} {} {}", serial, wwid, nsid);
  // One namespace may have a node for each controller. Identifiers alone will not do: drives repeat them.
  if (!nsid.empty()) {
    footprint.place.root = footprint.lasting_name;
  }
  const std::string members = directory + "/slaves/";
  for (const std::string& name : sysfs::list(members)) {
    add_beneath(footprint, real_path(members + name));
  }
  return footprint;
}

Footprint status_footprint(const struct stat& status, const std::string& path) {
  if (S_ISBLK(status.st_mode)) {
    const std::string directory = sysfs::block_directory(status.st_rdev);
    return directory.empty() ? Footprint{{fmt::format("disk {}", status.st_rdev)}}
                             : block_footprint(directory);
  }
  if (!S_ISREG(status.st_mode)) {
    return {};
  }
  Footprint footprint{.place = {"file " + file_key(status)},
                      .file_path = path,
                      .lasting_name = fmt::format("{} inode {}", real_path(path), status.st_ino)};
  add_beneath(footprint, sysfs::block_directory(status.st_dev));
  return footprint;
}

Footprint path_footprint(const std::string& path) {
  if (const auto status = path_status(path)) {
    return status_footprint(*status, path);
  }
  const std::string target = final_path(path);
  Footprint footprint{{"new file " + target}};
  if (const auto directory = path_status(parent_path(target))) {
    add_beneath(footprint, sysfs::block_directory(directory->st_dev));
  }
  return footprint;
}

bool overlap(const Footprint& a, const Footprint& b) {
  const auto lies_on = [](const Footprint& upper, const Footprint& lower) {
    return std::any_of(upper.beneath.begin(), upper.beneath.end(),
                       [&](const Place& place) { return place.overlaps(lower.place); });
  };
  return a.place.overlaps(b.place) || lies_on(a, b) || lies_on(b, a);
}

}  // namespace nvmeext
