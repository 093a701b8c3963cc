#pragma once

#include <string>

#include <nvmeext/device/controller.hpp>

namespace nvmeext {

/// Opens a controller, namespace, generic or partition node, a symlink to one, or `emu:FILE[?OPTIONS]`.
NVMEEXT_API Controller open_controller(const std::string& name);

}  // namespace nvmeext
