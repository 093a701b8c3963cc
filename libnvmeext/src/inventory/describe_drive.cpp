#include <nlohmann/json.hpp>

#include <nvmeext/device/virtualization.hpp>

#include "base/fail.hpp"
#include "copy/zeroer.hpp"
#include "device/nsid.hpp"
#include "device/probe.hpp"
#include "endpoint/namespace_io.hpp"
#include "host/sysfs.hpp"

#include "inventory/health.hpp"
#include "inventory/overview.hpp"
#include "report/documents.hpp"
#include "spec/decode.hpp"
#include "transfer/input.hpp"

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
  const auto attempt = [&](const char* what, bool announced, const std::function<void()>& ask) {
    try {
      announced ? ask() : unsupported.push_back(what);
    } catch (const Error& error) {
      (error.errno_value() == EACCES ? needs_root : unsupported).push_back(what);
    }
  };

  std::vector<std::uint32_t> active;
  attempt("CNS 02h (active namespaces)", true,
          [&] { document["active_nsids"] = active = active_namespaces(controller); });
  attempt("CNS 10h (allocated namespaces)", announces(controller, Cns::allocated_namespace_list), [&] {
    std::vector<std::uint32_t> detached = allocated_namespaces(controller);
    std::erase_if(detached,
                  [&](std::uint32_t id) { return std::binary_search(active.begin(), active.end(), id); });
    document["detached_nsids"] = detached;
  });
  active.resize(std::min(active.size(), most_described));
  const std::vector<std::uint32_t> described =
      nsid || controller.nsid() ? std::vector{chosen_nsid(controller, nsid)} : active;
  document["namespaces"] = Json::array();
  bool has_nvm_pages = announces(controller, Cns::nvm_controller);
  for (const std::uint32_t id : described) {
    const Namespace space(controller, id);
    has_nvm_pages = has_nvm_pages || space.has_nvm_pages;
    document["namespaces"].push_back(describe_namespace(space));
  }
  attempt("CNS 06h (NVM Command Set controller data)", has_nvm_pages, [&] {
    document["reports_allocated"] =
        parse_identify_nvm_controller(controller.identify(Cns::nvm_controller)).ralbas;
  });
  if (!described.empty()) {
    attempt("CNS 03h (namespace identifiers)", announces(controller, Cns::namespace_descriptors),
            [&] { controller.identify(Cns::namespace_descriptors, described[0]); });
  }
  attempt("CNS 14h and 15h (SR-IOV)", announces(controller, Cns::secondary_controller_list), [&] {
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
  const Json health = drive_health(controller);
  document["health"] = {{"verdict", health.at("verdict")}, {"reasons", health.at("reasons")}};
  document["unsupported"] = unsupported;
  document["needs_root"] = needs_root;
  return document;
}

std::string describe_drive_json(const Controller& controller, std::optional<std::uint32_t> nsid) {
  return dump_document(describe_drive(controller, nsid));
}

NamespaceRequest namespace_like(const Endpoint& source, NamespaceRequest request) {
  Monitor monitor({});
  const auto opened = open_input(with_snapshot_detected(source), monitor);
  const Traits& traits = opened->source().traits();
  if (!request.size_bytes && !request.nsze) {
    request.size_bytes = traits.info.size_bytes;
  }
  if (traits.has_block_size && !request.flbas) {
    request.block_size = request.block_size.value_or(traits.info.block_size);
    request.metadata_size = request.metadata_size.value_or(traits.metadata.size);
    if (request.metadata_size == traits.metadata.size) {
      request.dps = request.dps.value_or(traits.metadata.dps);
      if (traits.metadata.pi_type() != 0 && bits(*request.dps, 2, 0) != 0) {
        request.elbaf = request.elbaf.value_or(traits.metadata.elbaf);
      }
    }
  }
  return request;
}

}  // namespace nvmeext
