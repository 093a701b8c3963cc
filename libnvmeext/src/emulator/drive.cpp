#include "emulator/drive.hpp"

#include <fcntl.h>

#include "base/fail.hpp"
#include "base/hash.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext::emulator {
namespace {

constexpr std::string_view state_heading = "nvmeext emulator state 1";

}  // namespace

Drive::Drive(Settings chosen) : settings(std::move(chosen)), formats{{512, 0}, {4096, 0}} {
  const auto status = path_status(settings.path);
  if (!status) {
    fail_errno(ENOENT, "cannot emulate a drive on {} (truncate -s SIZE FILE makes one)", settings.path);
  }
  if (!S_ISREG(status->st_mode)) {
    fail(ErrorKind::usage, "the emulator needs a regular file, and {} is not one", settings.path);
  }
  const std::uint64_t size = settings.size != 0 ? settings.size : static_cast<std::uint64_t>(status->st_size);
  if (size == 0 || size % settings.block_size != 0) {
    fail(ErrorKind::usage,
         "cannot emulate a drive on {}: its {} bytes are not one or more whole blocks of {}", settings.path,
         size, settings.block_size);
  }
  version =
      static_cast<std::uint32_t>((settings.version[0] - '0') << 16U | (settings.version[2] - '0') << 8U);
  serial = !settings.serial.empty()
               ? settings.serial
               : fmt::format("EMU{:012X}", hash64(bytes_of(real_path(settings.path)), status->st_ino) >> 16U);

  std::uint64_t format = settings.block_size == 512 ? 0 : 1;
  if (settings.block_size != formats[format].block_size || settings.metadata_size != 0) {
    formats.push_back({settings.block_size, settings.metadata_size});
    if (settings.pi != 0 && settings.guard != "16") {
      formats.push_back({settings.block_size, settings.metadata_size, settings.guard == "32" ? 4U : 8U});
    }
    format = formats.size() - 1;
  }
  for (std::uint32_t nsid = 1; nsid <= settings.namespaces; ++nsid) {
    namespaces[nsid] = {
        (nsid == 1 ? size : mib) / settings.block_size, format, true, {settings.controller_id}};
  }
  for (std::uint64_t vf = 1; vf <= settings.vfs; ++vf) {
    secondaries[settings.controller_id + 2 + vf] = {};
  }
  if (settings.primary_holds != 0) {
    primary_resources = {flexible_total(0), flexible_total(1)};
  }
  features = {{0x0b, 0}, {0x15, 0x000a000a}};
  if (path_status(settings.path + ".state")) {
    load(read_whole_file(settings.path + ".state", 16 * mib));
  }
}

bool Drive::is_active(std::uint32_t nsid) const {
  return namespaces.contains(nsid) && namespaces.at(nsid).controllers.contains(settings.controller_id);
}

std::uint8_t Drive::command_set(std::uint32_t nsid) const {
  return settings.command_set == "key-value" || nsid == settings.key_value ? 1
         : settings.command_set == "zoned"                                 ? 2
                                                                           : 0;
}

Namespace& Drive::active(std::uint32_t nsid) {
  require(nsid != 0 && nsid <= nn, invalid_namespace);
  require(is_active(nsid));
  return namespaces.at(nsid);
}

std::string Drive::backing_path(std::uint32_t nsid) const {
  return nsid == 1 ? settings.path : fmt::format("{}.ns{}", settings.path, nsid);
}

Medium& Drive::medium(std::uint32_t nsid) {
  Namespace& space = namespaces.at(nsid);
  if (!space.medium) {
    space.medium = std::make_unique<Medium>(settings, backing_path(nsid), formats[space.format]);
  }
  return *space.medium;
}

std::uint64_t Drive::unallocated_bytes() const {
  std::uint64_t left = settings.capacity;
  for (const auto& [nsid, space] : namespaces) {
    left -=
        std::min(left, round_up(space.blocks * formats[space.format].block_size, settings.ns_granularity));
  }
  return left;
}

std::uint64_t Drive::flexible_assigned(std::size_t type) const {
  std::uint64_t total = 0;
  for (const auto& [cntlid, secondary] : secondaries) {
    total += secondary.resources.at(type);
  }
  return total;
}

void Drive::save() const {
  std::string text =
      fmt::format("{}\nprimary {} {}\n", state_heading, primary_resources[0], primary_resources[1]);
  for (const auto& [nsid, space] : namespaces) {
    text += fmt::format("namespace {} {} {} {:d}", nsid, space.blocks, space.format, space.shared);
    for (const std::uint64_t cntlid : space.controllers) {
      text += fmt::format(" {}", cntlid);
    }
    text += '\n';
  }
  for (const auto& [cntlid, secondary] : secondaries) {
    text += fmt::format("secondary {} {:d} {} {}\n", cntlid, secondary.online, secondary.resources[0],
                        secondary.resources[1]);
  }
  for (const auto& [identifier, value] : features) {
    text += fmt::format("feature {} {}\n", identifier, value);
  }
  replace_file(settings.path + ".state", text);
}

void Drive::load(const std::string& text) {
  const std::string what = settings.path + ".state";
  const auto lines = split(trim(text), '\n');
  if (trim(lines[0]) != state_heading) {
    fail(ErrorKind::usage, "{} is not the emulator's state; move it away", what);
  }
  // The first namespace always takes its size and format from the file and the options.
  Namespace first = std::move(namespaces.at(1));
  namespaces.clear();
  for (std::size_t i = 1; i < lines.size(); ++i) {
    const auto words = split(trim(lines[i]), ' ');
    std::vector<std::uint64_t> n;
    for (std::size_t j = 1; j < words.size(); ++j) {
      n.push_back(parse_number(words[j], what, INT64_MAX >> 8U));
    }
    if (words[0] == "namespace" && n.size() >= 4 && n[0] >= 1 && n[0] <= nn &&
        (n[0] == 1 || n[2] < formats.size())) {
      namespaces[static_cast<std::uint32_t>(n[0])] = {n[0] == 1 ? first.blocks : n[1],
                                                      n[0] == 1 ? first.format : n[2],
                                                      n[3] != 0,
                                                      {n.begin() + 4, n.end()}};
    } else if (words[0] == "secondary" && n.size() == 4) {
      if (secondaries.contains(n[0])) {
        secondaries[n[0]] = {n[1] != 0, {n[2], n[3]}};
      }
    } else if (words[0] == "primary" && n.size() == 2) {
      primary_resources = {n[0], n[1]};
    } else if (words[0] == "feature" && n.size() == 2) {
      features[n[0]] = n[1];
    } else {
      fail(ErrorKind::usage, "line {} of {} cannot be read; remove the file to start afresh", i + 1, what);
    }
  }
}

}  // namespace nvmeext::emulator
