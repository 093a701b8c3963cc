#pragma once

#include <functional>

#include <nvmeext/overview.hpp>

#include "base/json.hpp"

namespace nvmeext {

/// Subsystems, controllers and namespaces from sysfs. `probe` gets each live controller's node, and throws if
/// it does not answer; such a controller is listed in "errors" too.
Json list_drives(const std::string& sysfs_root, const std::function<void(const std::string&)>& probe);
Json list_drives();

Json describe_drive(const Controller& controller, std::optional<std::uint32_t> nsid);

}  // namespace nvmeext
