#include "device/sharing.hpp"

#include <nvmeext/base/error.hpp>
#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/device/virtualization.hpp>

#include "device/host_view.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

std::optional<std::vector<std::uint16_t>> foreign_controllers(const Namespace& space) {
  const Controller& controller = space.controller;
  if (!bit(space.identity.nmic, 0)) {
    return std::vector<std::uint16_t>();
  }
  // The list of attached controllers comes with Namespace Management.
  if (!bit(controller.identity().oacs, 3)) {
    return std::nullopt;
  }
  try {
    std::vector<std::uint16_t> others = list_controllers(controller, space.nsid);
    std::erase(others, controller.identity().cntlid);
    for (const std::string& sibling : sibling_controllers(controller)) {
      std::erase(others, sysfs::read_number(sibling + "/cntlid"));
    }
    if (!others.empty() && bit(controller.identity().oacs, 7)) {
      for (const SecondaryController& secondary : secondary_controllers(controller)) {
        std::erase_if(others,
                      [&](std::uint16_t cntlid) { return cntlid == secondary.cntlid && !secondary.online; });
      }
    }
    return others;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace nvmeext
