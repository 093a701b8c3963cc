#pragma once

#include <nvmeext/device/controller.hpp>

#include "base/json.hpp"

namespace nvmeext {

/// One entry of the "drives" of `health`. A drive that cannot be asked is "unknown", and has an "error".
Json drive_health(const Controller& controller, std::uint64_t accepted_media_errors = 0);
Json drive_health(const std::string& name, std::uint64_t accepted_media_errors);

/// One controller's node for each of the host's drives: a live one, if the drive has any.
std::vector<std::string> host_drives();

}  // namespace nvmeext
