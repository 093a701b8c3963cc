#include <nvmeext/device/virtualization.hpp>

#include <algorithm>

#include <nvmeext/device/namespaces.hpp>

#include "device/explain.hpp"
#include "device/paging.hpp"
#include "device/sriov.hpp"
#include "device/vf_report.hpp"

namespace nvmeext {
namespace {

template <typename Action>
auto explaining_vms(const Controller& controller, Action action) {
  return explaining(bit(controller.identity().oacs, 7), "Virtualization Management (OACS bit 7)", action);
}

/// Gives `keep` each page's raw entries too.
template <typename Keep>
std::vector<SecondaryController> read_secondaries(const Controller& controller, std::uint16_t first,
                                                  Keep keep) {
  const auto read_page = [&](std::uint64_t least) {
    const auto page = explaining_vms(controller, [&] {
      return controller.identify(Cns::secondary_controller_list, 0, static_cast<std::uint16_t>(least));
    });
    auto list = parse_secondary_list(page);
    keep(Bytes(page).subspan(32, 32 * list.size()));
    return list;
  };
  return read_pages(controller.name(), first, 0xffff, 127, read_page,
                    [](const SecondaryController& entry) { return entry.cntlid; });
}

bool is_secondary(const Controller& controller, std::uint16_t cntlid) {
  try {
    const auto list = secondary_controllers(controller);
    return std::any_of(list.begin(), list.end(),
                       [&](const SecondaryController& entry) { return entry.cntlid == cntlid; });
  } catch (const Error&) {
    return false;
  }
}

const char* advice(const Controller& controller, std::uint16_t status, VirtualizationAction action,
                   std::uint16_t cntlid) {
  switch (status) {
    case 0x11f:
      // Drives also give this for a controller whose VF is not enabled.
      return action == VirtualizationAction::online && is_secondary(controller, cntlid)
                 ? "; the identifier is right, so its VF is not enabled through sriov_numvfs. 'vf provision' does that"
                 : "; list-secondary shows the controller identifiers, which are not the VF numbers";
    case 0x120:
      return action == VirtualizationAction::online
                 ? "; its VF must be enabled through sriov_numvfs, and it needs 2 queues and 1 interrupt. "
                   "'vf provision' does all of that"
                 : "; a secondary controller takes resources only while it is offline";
    case 0x121:
    case 0x122: return "; primary-ctrl-caps shows the limits, and what is left";
    default: return "";
  }
}

}  // namespace

PrimaryCapabilities primary_capabilities(const Controller& controller) {
  return parse_primary_capabilities(explaining_vms(controller, [&] {
    return controller.identify(Cns::primary_controller_capabilities, 0, controller.identity().cntlid);
  }));
}

std::vector<SecondaryController> secondary_controllers(const Controller& controller) {
  return read_secondaries(controller, 0, [](Bytes /*entries*/) {});
}

std::vector<std::uint8_t> secondary_list_entries(const Controller& controller, std::uint16_t least_cntlid) {
  std::vector<std::uint8_t> all;
  read_secondaries(controller, least_cntlid,
                   [&](Bytes entries) { all.insert(all.end(), entries.begin(), entries.end()); });
  return all;
}

std::uint16_t manage_virtualization(const Controller& controller, VirtualizationAction action,
                                    std::uint16_t cntlid, ResourceType type, std::uint32_t count) {
  const Command command = virtualization_command(action, cntlid, type, count);
  try {
    return static_cast<std::uint16_t>(
        explaining_vms(controller, [&] { return controller.execute(command); }));
  } catch (const Error& error) {
    throw reworded(error, std::string(error.what()) +
                              advice(controller, error.status().value_or(Status{}).code(), action, cntlid));
  }
}

std::string primary_advice(const Controller& controller, ResourceType type, const ResourcePool& pool) {
  if (pool.primary == 0) {
    return "";
  }
  const Sriov sriov(controller);
  return fmt::format(
      "the primary controller holds {}; 'nvmeext virt-mgmt {} --act primary --rt {} --nr 0' frees them at "
      "its next reset other than a Controller Reset{}",
      pool.primary, controller.name(), type == ResourceType::queues ? "vq" : "vi",
      sriov.present() ? fmt::format(", such as 'echo 1 > {}'", sriov.path("reset")) : "");
}

VfList list_vfs(const Controller& controller) {
  VfList list{primary_capabilities(controller)};
  const Sriov sriov(controller);
  for (const SecondaryController& secondary : secondary_controllers(controller)) {
    sriov.describe(list.functions.emplace_back(VirtualFunction{secondary}));
  }
  for (const std::uint32_t nsid :
       list.functions.empty() ? std::vector<std::uint32_t>() : allocated_namespaces(controller)) {
    const std::vector<std::uint16_t> attached = list_controllers(controller, nsid);
    for (VirtualFunction& function : list.functions) {
      if (std::binary_search(attached.begin(), attached.end(), function.secondary.cntlid)) {
        function.nsids.push_back(nsid);
      }
    }
  }
  return list;
}

}  // namespace nvmeext
