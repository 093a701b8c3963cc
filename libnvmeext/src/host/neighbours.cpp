#include "host/neighbours.hpp"

#include <set>

#include "base/file.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::vector<std::string> linked_devices(const std::string& folder) {
  std::vector<std::string> devices;
  for (const std::string& name : sysfs::list(folder)) {
    // The paths of a multipath namespace are hidden, and have no number.
    if (std::string device = real_path(folder + name); !device.empty() && sysfs::device_number(device)) {
      devices.push_back(std::move(device));
    }
  }
  return devices;
}

void add_neighbours(const std::string& directory, std::set<std::string>& found) {
  const std::string disk = whole_disk(directory);
  found.insert(disk);
  for (const std::string& lower : linked_devices(disk + "/slaves/")) {
    for (const std::string& beside : linked_devices(lower + "/holders/")) {
      found.insert(beside);
    }
    add_neighbours(lower, found);
  }
}

}  // namespace

std::vector<std::string> neighbours_of(const std::string& directory) {
  std::set<std::string> found;
  add_neighbours(directory, found);
  found.erase(directory);
  return {found.begin(), found.end()};
}

}  // namespace nvmeext
