#include "host/disks.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/loop.h>
#include <sys/ioctl.h>

#include "base/file.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

std::string whole_disk(const std::string& directory) {
  return !directory.empty() && path_status(directory + "/partition") ? parent_path(directory) : directory;
}

std::vector<std::string> partitions_of(const std::string& disk) {
  std::vector<std::string> partitions;
  for (const std::string& name : sysfs::list(disk)) {
    std::string directory = fmt::format("{}/{}", disk, name);
    if (name.starts_with(base_name(disk)) && whole_disk(directory) == disk) {
      partitions.push_back(std::move(directory));
    }
  }
  return partitions;
}

std::vector<std::string> holders_of(const std::string& directory) {
  const std::string folder = directory + "/holders/";
  std::vector<std::string> holders;
  for (const std::string& name : sysfs::list(folder)) {
    if (std::string holder = real_path(folder + name); !holder.empty()) {
      holders.push_back(std::move(holder));
    }
  }
  return holders;
}

bool is_read_only_loop(const std::string& directory) {
  const std::string disk = whole_disk(directory);
  const File node = path_status(disk + "/loop") ? File::try_open(sysfs::node_path(disk), O_RDONLY) : File();
  loop_info64 info{};
  return node && ioctl(node.fd(), LOOP_GET_STATUS64, &info) == 0 && (info.lo_flags & LO_FLAGS_READ_ONLY) != 0;
}

}  // namespace nvmeext
