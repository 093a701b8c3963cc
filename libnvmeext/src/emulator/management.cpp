#include <unistd.h>

#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

std::uint32_t create_namespace(Drive& drive, Bytes data) {
  require(data.size() == 4096);
  const auto blocks = load_le<std::uint64_t>(data, 0);
  const std::uint64_t format = (data[26] & 0x0fU) | (data[26] & 0x60U) >> 1U;
  require(format < drive.formats.size(), 0x410a);
  require(blocks != 0);
  require(load_le<std::uint64_t>(data, 8) == blocks, 0x411b);
  require(blocks <= drive.unallocated_bytes() / drive.formats[format].block_size, 0x4115);
  // NSID 1 is the user's own file, and so is any backing file that is already there.
  std::uint32_t nsid = 2;
  while (drive.namespaces.contains(nsid) || path_status(drive.backing_path(nsid))) {
    ++nsid;
  }
  require(nsid <= drive.nn, 0x4116);
  drive.namespaces[nsid] = {blocks, format, (data[30] & 1U) != 0};
  return nsid;
}

void delete_namespace(Drive& drive, std::uint32_t nsid) {
  drive.namespaces.erase(nsid);
  if (nsid != 1) {
    unlink(drive.backing_path(nsid).c_str());
    unlink((drive.backing_path(nsid) + ".meta").c_str());
  }
}

}  // namespace

std::uint32_t manage_namespace(Drive& drive, const Request& request) {
  const std::uint32_t nsid = request.command.nsid;
  require(drive.settings.capacity != 0, invalid_opcode);
  require(request.command.cdw10 <= 1);
  std::uint32_t created = 0;
  if (request.command.cdw10 == 0) {
    created = create_namespace(drive, request.data);
  } else if (nsid == 0xffffffff) {
    while (!drive.namespaces.empty()) {
      delete_namespace(drive, drive.namespaces.begin()->first);
    }
  } else {
    require(nsid != 0 && nsid <= drive.nn, invalid_namespace);
    require(drive.namespaces.contains(nsid));
    delete_namespace(drive, nsid);
  }
  drive.save();
  return created;
}

std::uint32_t attach_namespace(Drive& drive, const Request& request) {
  const std::uint32_t nsid = request.command.nsid;
  require(drive.settings.capacity != 0 || drive.settings.vfs != 0, invalid_opcode);
  require(nsid != 0 && nsid <= drive.nn, invalid_namespace);
  require(request.command.cdw10 <= 1 && request.data.size() == 4096 && drive.namespaces.contains(nsid));
  Namespace& space = drive.namespaces.at(nsid);
  const std::size_t count = load_le<std::uint16_t>(request.data, 0);
  require(count != 0 && count <= 2047, 0x411c);
  for (std::size_t i = 1; i <= count; ++i) {
    const auto cntlid = load_le<std::uint16_t>(request.data, 2 * i);
    require(
        drive.has_controller(cntlid) && (i == 1 || cntlid > load_le<std::uint16_t>(request.data, 2 * i - 2)),
        0x411c);
    if (request.command.cdw10 == 0) {
      require(!space.controllers.contains(cntlid), 0x4118);
      require(space.shared || space.controllers.empty(), 0x4119);
      space.controllers.insert(cntlid);
    } else {
      require(space.controllers.erase(cntlid) == 1, 0x411a);
    }
    drive.save();
  }
  return 0;
}

std::uint32_t manage_virtualization(Drive& drive, const Request& request) {
  constexpr std::uint16_t invalid_controller = 0x411f;
  constexpr std::uint16_t invalid_state = 0x4120;
  constexpr std::uint16_t invalid_count = 0x4121;
  constexpr std::uint16_t invalid_resource = 0x4122;
  const Settings& settings = drive.settings;
  const std::uint32_t action = request.command.cdw10 & 0xfU;
  const std::uint32_t type = (request.command.cdw10 >> 8U) & 0x7U;
  const std::uint32_t cntlid = request.command.cdw10 >> 16U;
  const std::uint64_t asked = request.command.cdw11 & 0xffffU;
  std::uint64_t granted = 0;
  require(settings.vfs != 0, invalid_opcode);
  require(type <= 1, invalid_resource);
  require(action == 1 || (action >= 7 && action <= 9));
  require(action == 1 ? cntlid == settings.controller_id : drive.secondaries.contains(cntlid),
          invalid_controller);

  const std::uint64_t unassigned = drive.flexible_total(type) - drive.flexible_assigned(type);
  if (action == 1) {
    require(asked <= unassigned, invalid_count);
    granted = drive.primary_resources.at(type) = std::min(asked, settings.grant);
  } else if (Secondary& secondary = drive.secondaries.at(cntlid); action == 7) {
    secondary = {};
  } else if (action == 8) {
    require(!secondary.online, invalid_state);
    require(asked <= Drive::most_per_secondary.at(type), invalid_count);
    require(asked + drive.primary_resources.at(type) <= unassigned + secondary.resources.at(type),
            invalid_resource);
    granted = secondary.resources.at(type) = std::min(asked, settings.grant);
  } else {
    require(drive.vf_number(cntlid) <= settings.vfs_enabled,
            static_cast<std::uint16_t>(settings.vf_off_status));
    require(secondary.resources[0] >= 2 && secondary.resources[1] >= 1, invalid_state);
    secondary.online = true;
  }
  drive.save();
  return static_cast<std::uint32_t>(granted);
}

}  // namespace nvmeext::emulator
