// What this host has made of a subsystem, beyond the one controller that is open.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <nvmeext/device/controller.hpp>

namespace nvmeext {

/// The sysfs directories of the controllers through which this host reaches the same subsystem.
std::vector<std::string> sibling_controllers(const Controller& controller);

/// The NSIDs that a controller's sysfs directory has block devices for.
std::vector<std::uint32_t> namespaces_under(const std::string& controller_directory);

/// Refuses if this host has the namespace in use, through any controller.
void require_unused(const Controller& controller, std::uint32_t nsid);

/// Asks Linux to look at the controllers' namespaces again.
void rescan(const std::vector<std::string>& controller_directories);

/// Polls for up to ten seconds. False if the condition never held.
bool wait_until(const std::function<bool()>& condition);

}  // namespace nvmeext
