// How Linux's device nodes relate to controllers and namespaces. The numbers in a name such as nvme0n1 are
// neither the controller nor the NSID, so everything here asks sysfs.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <vector>

#include <nvmeext/device/controller.hpp>

#include "device/retry.hpp"

namespace nvmeext {

/// Whether this is a controller, namespace, generic or partition node of the NVMe driver.
bool is_nvme_node(const struct stat& status);

/// The controller's own directory in sysfs, such as /sys/devices/.../nvme/nvme0; "" if Linux has none.
std::string controller_directory(const Controller& controller);

/// The state of the best controller behind a node, by the node's directory in sysfs.
Link link_state(const std::string& node_directory);

/// The sysfs directory of a namespace's block device; "" if Linux has none.
std::string namespace_directory(const Controller& controller, std::uint32_t nsid);
/// The same, from the directory of a controller or a subsystem.
std::string namespace_directory(const std::string& owner, std::uint32_t nsid);

}  // namespace nvmeext
