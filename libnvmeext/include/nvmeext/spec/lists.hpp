// The Identify pages that list identifiers.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <nvmeext/base/export.hpp>

namespace nvmeext {

/// CNS 02h or 10h.
NVMEEXT_API std::vector<std::uint32_t> parse_namespace_list(std::span<const std::uint8_t> page);
/// CNS 12h or 13h.
NVMEEXT_API std::vector<std::uint16_t> parse_controller_list(std::span<const std::uint8_t> page);

}  // namespace nvmeext
