#include "host/disks.hpp"

#include <fmt/core.h>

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

}  // namespace nvmeext
