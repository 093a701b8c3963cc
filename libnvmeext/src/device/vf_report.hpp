// What is shown of virtual functions, beyond what the public types have.
#pragma once

#include <nvmeext/device/virtualization.hpp>

namespace nvmeext {

/// How to get back what the primary controller holds of a pool; "" if it holds nothing.
std::string primary_advice(const Controller& controller, ResourceType type, const ResourcePool& pool);

/// The raw entries of CNS 15h from a controller identifier on, over all pages.
std::vector<std::uint8_t> secondary_list_entries(const Controller& controller, std::uint16_t least_cntlid);

}  // namespace nvmeext
