#include <nvmeext/device/management.hpp>

#include <algorithm>

#include <nvmeext/device/virtualization.hpp>

#include "base/buffer.hpp"
#include "device/explain.hpp"
#include "device/host_view.hpp"
#include "device/nodes.hpp"
#include "device/nsid.hpp"
#include "device/probe.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

template <typename T>
bool contains(const std::vector<T>& list, std::uint64_t value) {
  return std::find(list.begin(), list.end(), value) != list.end();
}

std::uint32_t send(const Controller& controller, const Command& command, Bytes data = {}) {
  const Buffer aligned(data.size());
  copy_bytes(data, aligned.bytes());
  return explaining(bit(controller.identity().oacs, 3), "Namespace Management (OACS bit 3)",
                    [&] { return controller.execute(command, aligned.bytes()); });
}

/// The controllers that a namespace is attached to, as far as the drive will say.
std::vector<std::uint16_t> attachments(const Controller& controller, std::uint32_t nsid) {
  require_allocated(controller, nsid);
  if (announces(controller, Cns::attached_controller_list) &&
      controller.try_identify(Cns::attached_controller_list, nsid)) {
    return list_controllers(controller, nsid);
  }
  return classify_nsid(controller, nsid) == NsidState::active ? std::vector{controller.identity().cntlid}
                                                              : std::vector<std::uint16_t>();
}

/// The directories of those of these controllers that this host drives.
std::vector<std::string> local_controllers(const Controller& controller,
                                           const std::vector<std::uint16_t>& cntlids) {
  std::vector<std::string> directories = sibling_controllers(controller);
  std::erase_if(directories, [&](const std::string& directory) {
    return !contains(cntlids, sysfs::read_number(directory + "/cntlid").value_or(UINT64_MAX));
  });
  return directories;
}

/// Refuses if the namespace may be in use through one of these controllers.
void check_can_remove(const Controller& controller, std::uint32_t nsid,
                      const std::vector<std::uint16_t>& cntlids) {
  if (!local_controllers(controller, cntlids).empty()) {
    require_unused(controller, nsid);
  }
  const bool caps =
      announces(controller, Cns::primary_controller_capabilities) &&
      controller.try_identify(Cns::primary_controller_capabilities, 0, controller.identity().cntlid);
  for (const VirtualFunction& function :
       caps ? list_vfs(controller).functions : std::vector<VirtualFunction>()) {
    if (contains(cntlids, function.secondary.cntlid) && function.in_use) {
      fail(ErrorKind::refused,
           "namespace {} is attached to VF {}, which a virtual machine or another program has open", nsid,
           function.secondary.vf);
    }
  }
}

void wait_for_removal(const std::vector<std::string>& directories, const std::vector<std::uint32_t>& nsids) {
  rescan(directories);
  for (const std::string& directory : directories) {
    for (const std::uint32_t nsid : nsids) {
      if (!wait_until([&] { return !contains(namespaces_under(directory), nsid); })) {
        fail(ErrorKind::io, "the drive has removed namespace {}, but Linux still shows it under {}", nsid,
             directory);
      }
    }
  }
}

void remove(const Controller& controller, std::uint32_t sent_nsid, const std::vector<std::uint32_t>& nsids,
            bool dry_run) {
  for (const std::uint32_t nsid : nsids) {
    check_can_remove(controller, nsid, attachments(controller, nsid));
  }
  if (!dry_run) {
    // Looked up first: the node that is open may be the one that goes.
    const std::vector<std::string> directories = sibling_controllers(controller);
    send(controller, delete_namespace_command(sent_nsid));
    wait_for_removal(directories, nsids);
  }
}

}  // namespace

std::uint32_t create_namespace(const Controller& controller, const NamespacePlan& plan) {
  return send(controller, create_namespace_command(), create_namespace_data(plan.fields));
}

void delete_namespace(const Controller& controller, std::uint32_t nsid, bool dry_run) {
  if (nsid == broadcast_nsid) {
    fail(ErrorKind::refused, "NSID 0xffffffff would delete every namespace of {}; name a single one",
         controller.name());
  }
  remove(controller, nsid, {nsid}, dry_run);
}

void delete_all_namespaces(const Controller& controller, bool dry_run) {
  remove(controller, broadcast_nsid, allocated_namespaces(controller), dry_run);
}

std::string attach_namespace(const Controller& controller, std::uint32_t nsid,
                             std::vector<std::uint16_t> cntlids, bool dry_run) {
  if (cntlids.empty()) {
    cntlids.push_back(controller.identity().cntlid);
  }
  const std::vector<std::string> directories = local_controllers(controller, cntlids);
  const std::vector<std::uint16_t> already = attachments(controller, nsid);
  std::erase_if(cntlids, [&](std::uint16_t cntlid) { return contains(already, cntlid); });
  if (dry_run) {
    return "";
  }
  if (!cntlids.empty()) {
    send(controller, attach_namespace_command(nsid), controller_list_data(cntlids));
  }
  rescan(directories);
  std::string node;
  const auto has_node = [&] {
    const std::string directory = namespace_directory(directories[0], nsid);
    node = directory.empty() ? "" : sysfs::node_path(directory);
    return !node.empty() && contains(namespaces_under(directories[0]), nsid);
  };
  return !directories.empty() && wait_until(has_node) ? node : "";
}

void detach_namespace(const Controller& controller, std::uint32_t nsid, std::vector<std::uint16_t> cntlids,
                      bool dry_run) {
  if (cntlids.empty()) {
    cntlids.push_back(controller.identity().cntlid);
  }
  const std::vector<std::uint16_t> attached = attachments(controller, nsid);
  for (const std::uint16_t cntlid : cntlids) {
    if (!contains(attached, cntlid)) {
      fail(ErrorKind::io, "namespace {} of {} is not attached to controller {}", nsid, controller.name(),
           cntlid);
    }
  }
  check_can_remove(controller, nsid, cntlids);
  if (!dry_run) {
    const std::vector<std::string> directories = local_controllers(controller, cntlids);
    send(controller, detach_namespace_command(nsid), controller_list_data(cntlids));
    wait_for_removal(directories, {nsid});
  }
}

}  // namespace nvmeext
