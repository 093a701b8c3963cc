#include "device/nodes.hpp"

#include <algorithm>

#include "base/file.hpp"
#include "device/linux_transport.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::string class_of(const std::string& directory) { return base_name(real_path(directory + "/subsystem")); }

/// The controller or, with multipath, the subsystem that a node belongs to.
std::string owner_directory(const std::string& directory) {
  return class_of(directory) == "nvme" ? directory : parent_path(directory);
}

std::string find_namespace(const std::string& owner, std::uint32_t nsid) {
  for (const std::string& name : sysfs::list(owner)) {
    std::string directory = owner;
    directory.append("/").append(name);
    // The per-path devices of a multipath namespace are hidden, and have no node.
    if (class_of(directory) == "block" && sysfs::read_number(directory + "/nsid") == nsid &&
        sysfs::read_number(directory + "/hidden") != 1) {
      return directory;
    }
  }
  return "";
}

}  // namespace

bool is_nvme_node(const struct stat& status) {
  const std::string directory = whole_disk(sysfs::device_directory(status));
  return !directory.empty() && class_of(owner_directory(directory)).starts_with("nvme");
}

std::string controller_directory(const Controller& controller) {
  const LinuxTransport* transport = linux_transport(controller);
  if (transport == nullptr) {
    return "";
  }
  std::string owner = owner_directory(transport->sysfs_directory());
  if (class_of(owner) == "nvme") {
    return owner;
  }
  owner += '/';
  for (const std::string& name : sysfs::list(owner)) {
    const std::string directory = owner + name;
    if (class_of(directory) == "nvme" &&
        sysfs::read_number(directory + "/cntlid") == controller.identity().cntlid) {
      return real_path(directory);
    }
  }
  return "";
}

Link link_state(const std::string& node_directory) {
  if (node_directory.empty()) {
    return Link::up;
  }
  if (!path_status(node_directory)) {
    return Link::gone;
  }
  const std::string owner = owner_directory(node_directory) + '/';
  Link best = Link::gone;
  for (const std::string& name :
       class_of(owner) == "nvme" ? std::vector<std::string>{"."} : sysfs::list(owner)) {
    const std::string state = sysfs::read_text(owner + name + "/state").value_or("");
    best = std::min(best, state == "live"                                                   ? Link::up
                          : state == "resetting" || state == "connecting" || state == "new" ? Link::recovering
                                                                                            : Link::gone);
  }
  return best;
}

std::string namespace_directory(const Controller& controller, std::uint32_t nsid) {
  const LinuxTransport* transport = linux_transport(controller);
  return transport == nullptr ? "" : namespace_directory(owner_directory(transport->sysfs_directory()), nsid);
}

std::string namespace_directory(const std::string& owner, std::uint32_t nsid) {
  if (std::string own = find_namespace(owner, nsid); !own.empty()) {
    return own;
  }
  for (const std::string& name : sysfs::list("/sys/class/nvme-subsystem")) {
    const std::string subsystem = real_path("/sys/class/nvme-subsystem/" + name);
    if (real_path(subsystem + "/" + base_name(owner)) == owner) {
      return find_namespace(subsystem, nsid);
    }
  }
  return "";
}

}  // namespace nvmeext
