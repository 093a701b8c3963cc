#include <nlohmann/json.hpp>

#include <nvmeext/device/virtualization.hpp>

#include "base/fail.hpp"
#include "copy/zeroer.hpp"
#include "device/nsid.hpp"
#include "endpoint/namespace_io.hpp"
#include "host/sysfs.hpp"

#include "operations/documents.hpp"
#include "operations/overview.hpp"
#include "operations/reading.hpp"
#include "spec/decode.hpp"

namespace nvmeext {
namespace {

constexpr std::size_t most_described = 16;

Json describe_namespace(const Namespace& space) {
  Json entry{{"nsid", space.nsid},
             {"node", space.directory.empty() ? "" : sysfs::node_path(space.directory)},
             {"size_bytes", space.size_bytes()},
             {"block_size", space.block_size()},
             {"metadata_size", space.metadata.size},
             {"protection_type", space.metadata.pi_type()},
             {"used_bytes", space.identity.nuse * space.block_size()},
             {"use_may_be_untracked", space.identity.nuse == space.identity.ncap},
             {"granularity_blocks", space.tlbaag},
             {"holes", space.holes() == HoleValue::zeros  ? "zeros"
                       : space.holes() == HoleValue::ones ? "ones"
                                                          : "unknown"},
             {"dulbe", space.dulbe},
             {"write_protected", space.write_protected()}};
  try {
    space.require_plain_blocks();
    entry["method"] =
        to_string(space.nvm_controller.ralbas ? AllocationMethod::lba_status : AllocationMethod::scan);
    entry["zeroing"] = to_string(
        usable_ladder({.as_destination = {.ladder = zeroing_ladder(space)}}, ZeroMethod::deallocate).front());
  } catch (const Error& error) {
    entry["cannot_copy"] = error.what();
  }
  return entry;
}

}  // namespace

Json describe_drive(const Controller& controller, std::optional<std::uint32_t> nsid) {
  const IdentifyController& identity = controller.identity();
  const auto page = controller.identify(Cns::controller);
  Json document{{"kind", "drive"},
                {"name", controller.name()},
                {"model", identity.mn},
                {"serial", identity.sn},
                {"firmware", identity.fr},
                {"cntlid", identity.cntlid},
                {"nvme_version",
                 fmt::format("{}.{}", std::max(bits(identity.ver, 31, 16), 1U), bits(identity.ver, 15, 8))},
                {"tnvmcap", decimal(Bytes(page).subspan(280, 16))},
                {"unvmcap", decimal(Bytes(page).subspan(296, 16))},
                {"reports_allocated", false},
                {"reports_unrecoverable", bit(identity.oacs, 9)},
                {"manages_namespaces", bit(identity.oacs, 3)}};
  Json unsupported = Json::array();
  Json needs_root = Json::array();
  const auto attempt = [&](const char* what, const std::function<void()>& ask) {
    try {
      ask();
    } catch (const Error& error) {
      if (error.errno_value() != EACCES && error.kind() != ErrorKind::unsupported && !error.status()) {
        throw;
      }
      (error.errno_value() == EACCES ? needs_root : unsupported).push_back(what);
    }
  };
  attempt("CNS 06h (NVM Command Set controller data)", [&] {
    document["reports_allocated"] =
        parse_identify_nvm_controller(controller.identify(Cns::nvm_controller)).ralbas;
  });

  std::vector<std::uint32_t> active;
  attempt("CNS 02h (active namespaces)",
          [&] { document["active_nsids"] = active = active_namespaces(controller); });
  attempt("CNS 10h (allocated namespaces)", [&] {
    std::vector<std::uint32_t> detached = allocated_namespaces(controller);
    std::erase_if(detached,
                  [&](std::uint32_t id) { return std::binary_search(active.begin(), active.end(), id); });
    document["detached_nsids"] = detached;
  });
  active.resize(std::min(active.size(), most_described));
  const std::vector<std::uint32_t> described =
      nsid || controller.nsid() ? std::vector{chosen_nsid(controller, nsid)} : active;
  document["namespaces"] = Json::array();
  for (const std::uint32_t id : described) {
    document["namespaces"].push_back(describe_namespace(Namespace(controller, id)));
  }
  if (!described.empty()) {
    attempt("CNS 03h (namespace identifiers)",
            [&] { controller.identify(Cns::namespace_descriptors, described[0]); });
  }
  attempt("CNS 14h and 15h (SR-IOV)", [&] {
    const PrimaryCapabilities primary = primary_capabilities(controller);
    const auto secondaries = secondary_controllers(controller);
    const auto online = std::count_if(secondaries.begin(), secondaries.end(),
                                      [](const SecondaryController& entry) { return entry.online; });
    if (!secondaries.empty()) {
      document["sriov"] = {{"vf_count", secondaries.size()},
                           {"online_count", online},
                           {"queues", to_json(primary.queues)},
                           {"interrupts", to_json(primary.interrupts)}};
    }
  });
  document["unsupported"] = unsupported;
  document["needs_root"] = needs_root;
  return document;
}

std::string describe_drive_json(const Controller& controller, std::optional<std::uint32_t> nsid) {
  return dump_document(describe_drive(controller, nsid));
}

NamespaceRequest namespace_like(const Endpoint& source, NamespaceRequest request) {
  Monitor monitor({});
  const auto opened = open_source(with_snapshot_detected(source), monitor);
  const Traits& traits = opened->traits();
  if (!request.size_bytes && !request.nsze) {
    request.size_bytes = traits.info.size_bytes;
  }
  if (traits.has_block_size && !request.flbas) {
    request.block_size = request.block_size.value_or(traits.info.block_size);
    request.metadata_size = request.metadata_size.value_or(traits.metadata.size);
    if (request.metadata_size == traits.metadata.size) {
      request.dps = request.dps.value_or(traits.metadata.dps);
    }
  }
  return request;
}

}  // namespace nvmeext
