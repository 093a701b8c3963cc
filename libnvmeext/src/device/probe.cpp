#include "device/probe.hpp"

#include "base/bytes.hpp"
#include "device/sriov.hpp"

namespace nvmeext {

bool announces(const Controller& controller, Cns cns) {
  const IdentifyController& identity = controller.identity();
  const bool virtualizes = bit(identity.oacs, 7);
  switch (cns) {
    case Cns::active_namespace:
    case Cns::controller: return true;
    case Cns::active_namespace_list: return identity.ver >= 0x10100;
    case Cns::namespace_descriptors: return identity.ver >= 0x10300;
    case Cns::nvm_namespace:
    case Cns::nvm_controller: return identity.ver >= 0x20000 || bit(identity.ctratt, 15);
    case Cns::independent_namespace: return identity.ver >= 0x20000;
    case Cns::allocated_namespace_list:
    case Cns::allocated_namespace:
    case Cns::attached_controller_list:
    case Cns::controller_list: return bit(identity.oacs, 3) || virtualizes;
    // QEMU has these without the bit, and the PCI capability gives it away.
    case Cns::primary_controller_capabilities:
    case Cns::secondary_controller_list: return virtualizes || Sriov(controller).present();
    case Cns::namespace_granularity_list: return bit(identity.ctratt, 7);
  }
  return false;
}

std::optional<std::vector<std::uint8_t>> optional_page(const Controller& controller, Cns cns,
                                                       std::uint32_t nsid) {
  try {
    return controller.identify(cns, nsid);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<std::vector<std::uint8_t>> probe(const Controller& controller, Cns cns, std::uint32_t nsid) {
  return announces(controller, cns) ? optional_page(controller, cns, nsid) : std::nullopt;
}

}  // namespace nvmeext
