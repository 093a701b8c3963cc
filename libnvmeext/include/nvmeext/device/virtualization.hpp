// Secondary controllers and SR-IOV virtual functions. The controller is always the primary one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <nvmeext/device/controller.hpp>
#include <nvmeext/spec/virtualization.hpp>

namespace nvmeext {

NVMEEXT_API PrimaryCapabilities primary_capabilities(const Controller& controller);
NVMEEXT_API std::vector<SecondaryController> secondary_controllers(const Controller& controller);

/// Sends Virtualization Management. Returns the count that was granted, which may differ from `count`.
NVMEEXT_API std::uint16_t manage_virtualization(const Controller& controller, VirtualizationAction action,
                                                std::uint16_t cntlid,
                                                ResourceType type = ResourceType::queues,
                                                std::uint32_t count = 0);

struct VirtualFunction {
  SecondaryController secondary;
  std::string pci_address;  ///< Empty while the function is not enabled.
  std::string driver;
  bool in_use = false;  ///< Open through a driver such as vfio-pci.
  std::vector<std::uint32_t> nsids;
};

struct VfList {
  PrimaryCapabilities primary;
  std::vector<VirtualFunction> functions;
};

/// Joins the drive's view with that of Linux.
NVMEEXT_API VfList list_vfs(const Controller& controller);

struct VfRequest {
  std::uint16_t vf = 0;
  std::uint16_t queues = 0;  ///< With the admin queue, so 2 at least.
  std::uint16_t interrupts = 0;
  std::optional<std::uint32_t> nsid;
  std::string driver;  ///< "nvme", "vfio-pci", or empty to bind none.
};

/// Does what is still missing for the function to be online as asked, and undoes that if a step fails. It
/// never takes another function down. Returns the steps, in words.
NVMEEXT_API std::vector<std::string> provision_vf(const Controller& controller, const VfRequest& request,
                                                  bool dry_run = false);

/// Unbinds the function, detaches its namespaces and takes its resources back. Refuses one that is in use.
NVMEEXT_API std::vector<std::string> release_vf(const Controller& controller, std::uint16_t vf,
                                                bool dry_run = false);

}  // namespace nvmeext
