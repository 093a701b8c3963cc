#pragma once

#include <optional>
#include <vector>

#include "device/namespace.hpp"

namespace nvmeext {

/// The controllers that can write to a namespace and are not this host's; nothing if the drive does not say.
std::optional<std::vector<std::uint16_t>> foreign_controllers(const Namespace& space);

}  // namespace nvmeext
