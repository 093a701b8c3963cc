#include "device/nsid.hpp"

#include <nvmeext/spec/lists.hpp>

#include "base/bytes.hpp"
#include "device/paging.hpp"
#include "device/probe.hpp"

namespace nvmeext {
namespace {

constexpr std::uint32_t most_probes = 65536;

bool has_page(const Controller& controller, Cns cns, std::uint32_t nsid) {
  const auto page = controller.try_identify(cns, nsid);
  return page && load_le<std::uint64_t>(*page, 0) != 0;
}

/// Asks the list, which also has the namespaces of other command sets, and failing that the namespace's page.
bool is_listed(const Controller& controller, Cns list, Cns page, std::uint32_t nsid) {
  const auto listed = probe(controller, list, nsid - 1);
  return (listed && load_le<std::uint32_t>(*listed, 0) == nsid) ||
         (announces(controller, page) && has_page(controller, page, nsid));
}

std::vector<std::uint32_t> namespace_list(const Controller& controller, Cns cns) {
  const auto read_page = [&](std::uint64_t least) {
    return parse_namespace_list(controller.identify(cns, static_cast<std::uint32_t>(least - 1)));
  };
  return read_pages(controller.name(), 1, 0xfffffffe, 1024, read_page,
                    [](std::uint32_t nsid) { return nsid; });
}

[[noreturn]] void fail_state(const Controller& controller, std::uint32_t nsid, NsidState state) {
  const std::string& name = controller.name();
  switch (state) {
    case NsidState::invalid:
      fail(ErrorKind::usage, "{} is not a valid NSID on {}, whose NSIDs run from 1 to {}", nsid, name,
           controller.identity().nn);
    case NsidState::broadcast:
      fail(ErrorKind::usage, "NSID 0xffffffff stands for every namespace of {}; name a single one", name);
    case NsidState::inactive:
      fail(ErrorKind::io,
           "namespace {} exists but is not attached to this controller ({}); attach-ns attaches it", nsid,
           name);
    default:
      fail(ErrorKind::io,
           "namespace {} does not exist on {}; 'nvmeext list-ns DEV --all' shows those that do", nsid, name);
  }
}

}  // namespace

const char* to_string(NsidState state) noexcept {
  switch (state) {
    case NsidState::invalid: return "invalid";
    case NsidState::broadcast: return "broadcast";
    case NsidState::unallocated: return "unallocated";
    case NsidState::inactive: return "inactive";
    case NsidState::active: return "active";
  }
  return "invalid";
}

NsidState classify_nsid(const Controller& controller, std::uint32_t nsid) {
  if (nsid == broadcast_nsid) {
    return NsidState::broadcast;
  }
  if (nsid == 0 || nsid > controller.identity().nn) {
    return NsidState::invalid;
  }
  if (is_listed(controller, Cns::active_namespace_list, Cns::active_namespace, nsid)) {
    return NsidState::active;
  }
  return is_listed(controller, Cns::allocated_namespace_list, Cns::allocated_namespace, nsid)
             ? NsidState::inactive
             : NsidState::unallocated;
}

std::vector<std::uint32_t> active_namespaces(const Controller& controller) {
  try {
    return namespace_list(controller, Cns::active_namespace_list);
  } catch (const Error& error) {
    if ((error.kind() != ErrorKind::unsupported && !error.status()) ||
        controller.identity().nn > most_probes) {
      throw;
    }
  }
  std::vector<std::uint32_t> nsids;
  for (std::uint32_t nsid = 1; nsid <= controller.identity().nn; ++nsid) {
    if (has_page(controller, Cns::active_namespace, nsid)) {
      nsids.push_back(nsid);
    }
  }
  return nsids;
}

std::vector<std::uint32_t> allocated_namespaces(const Controller& controller) {
  return namespace_list(controller, Cns::allocated_namespace_list);
}

std::vector<std::uint16_t> list_controllers(const Controller& controller, std::optional<std::uint32_t> nsid) {
  if (nsid) {
    require_allocated(controller, *nsid);
  }
  const auto read_page = [&](std::uint64_t least) {
    return parse_controller_list(
        controller.identify(nsid ? Cns::attached_controller_list : Cns::controller_list, nsid.value_or(0),
                            static_cast<std::uint16_t>(least)));
  };
  return read_pages(controller.name(), 0, 0xffff, 2047, read_page,
                    [](std::uint16_t cntlid) { return cntlid; });
}

std::uint32_t chosen_nsid(const Controller& controller, std::optional<std::uint32_t> nsid) {
  if (!nsid && !controller.nsid()) {
    fail(ErrorKind::usage, "{} is a controller, so a namespace ID is needed too; list-ns shows them",
         controller.name());
  }
  return nsid ? *nsid : *controller.nsid();
}

void require_active(const Controller& controller, std::uint32_t nsid) {
  if (const NsidState state = classify_nsid(controller, nsid); state != NsidState::active) {
    fail_state(controller, nsid, state);
  }
}

void require_allocated(const Controller& controller, std::uint32_t nsid) {
  if (const NsidState state = classify_nsid(controller, nsid);
      state != NsidState::active && state != NsidState::inactive) {
    fail_state(controller, nsid, state);
  }
}

std::vector<std::uint8_t> checked_identify(const Controller& controller, Cns cns, std::uint32_t nsid,
                                           std::uint16_t cntid) {
  // For the broadcast NSID, these pages hold what all namespaces have in common.
  const bool has_common_page =
      cns == Cns::active_namespace || cns == Cns::nvm_namespace || cns == Cns::independent_namespace;
  if (cns == Cns::namespace_descriptors || (has_common_page && nsid != broadcast_nsid)) {
    require_active(controller, nsid);
  } else if (cns == Cns::allocated_namespace || cns == Cns::attached_controller_list) {
    require_allocated(controller, nsid);
  }
  return controller.identify(cns, nsid, cntid);
}

IdentifyNamespace identify_active(const Controller& controller, std::uint32_t nsid) {
  require_active(controller, nsid);
  return parse_identify_namespace(controller.identify(Cns::active_namespace, nsid));
}

}  // namespace nvmeext
