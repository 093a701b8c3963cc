// What is shown of virtual functions, beyond what the public types have.
#pragma once

#include <nvmeext/device/virtualization.hpp>

namespace nvmeext {

/// How to get back what the primary controller holds of a pool; "" if it holds nothing.
std::string primary_advice(const Controller& controller, ResourceType type, const ResourcePool& pool);

/// The raw entries of CNS 15h from a controller identifier on, over all pages.
std::vector<std::uint8_t> secondary_list_entries(const Controller& controller, std::uint16_t least_cntlid);

/// provision_vf() and release_vf() by controller identifier, which also reaches one that has no VF number.
std::vector<std::string> provision_secondary(const Controller& controller, std::uint16_t cntlid,
                                             const VfRequest& request, bool dry_run);
std::vector<std::string> release_secondary(const Controller& controller, std::uint16_t cntlid, bool dry_run);

}  // namespace nvmeext
