#include "tracking/obstacles.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <set>

#include "base/shell_word.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/disks.hpp"
#include "host/openers.hpp"
#include "host/raid.hpp"
#include "host/sysfs.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

std::vector<std::string> list_processes() {
  std::vector<std::string> names = sysfs::list("/proc");
  std::erase_if(names, [](const std::string& name) { return !to_number(name); });
  return names;
}

/// The mount that hides `point`, which need not exist in it.
std::string cover_of(std::string point) {
  while (point.size() > 1 && !path_status(point)) {
    point = parent_path(point);
  }
  const auto mount = mount_holding(point);
  return mount ? mount->point : point;
}

std::optional<Obstacle> mount_obstacle(const Stack::Mounted& each) {
  const std::string& point = each.mount.point;
  const std::string read_only = "mount -o remount,ro " + as_shell_word(point);
  if (!each.folder) {
    return Obstacle{fmt::format("the file system at {} is covered by another mount", point),
                    "umount " + as_shell_word(cover_of(point))};
  }
  if (!each.is_fat() && !each.can_be_frozen()) {
    // The program behind a FUSE mount keeps its device open for writing.
    return Obstacle{fmt::format("{} is {}, which cannot be frozen", point, each.mount.type),
                    each.mount.type.starts_with("fuse") ? "umount " + as_shell_word(point) : read_only};
  }
  std::set<std::string> parts;
  for (const std::string& lower : lower_paths(each.mount, point)) {
    parts.insert(real_path(lower));
  }
  if (parts.size() > 1) {
    return Obstacle{fmt::format("the file system at {} has more than one device", point), read_only};
  }
  if (each.is_fat() && each.is_in_a_file) {
    return Obstacle{fmt::format("{} is {} in an image file, which cannot be synced during a freeze", point,
                                each.mount.type),
                    read_only};
  }
  return std::nullopt;
}

/// The commands that must come before one that stops the device.
std::string unmounting(const std::string& directory) {
  std::string commands;
  const std::string number = sysfs::read_text(directory + "/dev").value_or("");
  for (const Mount& mount : read_mounts()) {
    if (mount.device == number) {
      commands.insert(0, fmt::format("umount {} && ", as_shell_word(mount.point)));
    }
  }
  return commands;
}

std::optional<Obstacle> mapping_obstacle(const std::string& directory) {
  static const std::set<std::string> passive{"linear", "striped", "crypt", "multipath", "verity"};
  const std::vector<std::string> kinds = mapping_kinds(directory);
  const auto kind = std::find_if(kinds.begin(), kinds.end(),
                                 [](const std::string& each) { return !passive.contains(each); });
  if (kind == kinds.end()) {
    return std::nullopt;
  }
  const std::string volume = logical_volume_name(directory);
  const bool is_lvm = !volume.empty();
  if (is_lvm && *kind == "snapshot-origin") {
    // Its snapshots lie on the same devices, and it ends with the last of them.
    return std::nullopt;
  }
  const std::string subject =
      is_lvm ? volume : sysfs::read_text(directory + "/dm/name").value_or(base_name(directory));
  const std::string word = as_shell_word(subject);
  const std::string command = !is_lvm                    ? unmounting(directory) + "dmsetup remove " + word
                              : kind->ends_with("cache") ? "lvconvert --splitcache " + word
                              : *kind == "snapshot"      ? unmounting(directory) + "lvremove " + word
                                                         : unmounting(directory) + "lvchange -an " + word;
  return Obstacle{fmt::format("{} is a mapping of the kind {}, which writes by itself", subject, *kind),
                  command};
}

std::optional<Obstacle> member_obstacle(const RaidArray& array, const RaidMember& member) {
  const std::string whole = "/dev/" + base_name(array.directory);
  const std::string node = "/dev/" + base_name(member.directory);
  if (!member.is_written) {
    return Obstacle{fmt::format("{} is a spare or a failed member of {}, and lacks its data", node, whole),
                    fmt::format("mdadm {} --remove {}", whole, node)};
  }
  if (member.has_bad_blocks) {
    return Obstacle{
        fmt::format("{} has bad blocks, whose data only the other members of {} have", node, whole),
        fmt::format("mdadm {0} --fail {1} --remove {1}", whole, node)};
  }
  if (member.may_lag) {
    return Obstacle{fmt::format("{} may lag behind {}, which writes behind", node, whole),
                    fmt::format("echo 0 >/sys/block/{}/md/bitmap/backlog", base_name(array.directory))};
  }
  return std::nullopt;
}

void add_array_obstacles(const Stack& stack, const RaidArray& array, std::vector<Obstacle>& obstacles) {
  const std::string node = "/dev/" + base_name(array.directory);
  if (!array.is_plain_mirror) {
    obstacles.push_back({node + " is a RAID of another kind than a plain RAID1",
                         unmounting(array.directory) + "mdadm --stop " + node});
    return;
  }
  const bool is_rebuilt =
      std::any_of(array.members.begin(), array.members.end(),
                  [](const RaidMember& member) { return member.is_written && !member.is_in_sync; });
  // "recover" also shows for a moment when there is nothing to recover.
  if (array.action == "check" || array.action == "repair") {
    obstacles.push_back({node + " is being checked", "mdadm --action=idle " + node});
  } else if (array.needs_resync || is_rebuilt || array.action == "reshape") {
    const std::string start = array.state.starts_with("read") ? fmt::format("mdadm --readwrite {} && ", node)
                              : array.action == "frozen" ? fmt::format("mdadm --action=idle {} && ", node)
                                                         : "";
    obstacles.push_back({node + " is not in sync", start + "mdadm --wait " + node});
  }
  for (const RaidMember& member : array.members) {
    if (auto obstacle = stack.has(member.directory) ? member_obstacle(array, member) : std::nullopt) {
      obstacles.push_back(std::move(*obstacle));
    }
  }
}

/// For a device of which Linux shows only that something holds it.
Obstacle holder_obstacle(const std::string& directory, const std::string& description) {
  const std::string node = sysfs::node_path(directory);
  const std::string number = sysfs::read_text(directory + "/dev").value_or("");
  std::set<std::string> namespaces;
  for (const std::string& process : list_processes()) {
    struct stat space {};
    if (stat(("/proc/" + process + "/ns/mnt").c_str(), &space) != 0 ||
        !namespaces.insert(file_key(space)).second) {
      continue;
    }
    for (const Mount& mount : read_mounts_of(process)) {
      if (mount.device == number || mount.source == node) {
        return {fmt::format("{} is mounted in a container, on {}", node, mount.point),
                fmt::format("nsenter -t {} -m umount {}", process, as_shell_word(mount.point))};
      }
    }
  }
  std::set<std::string> others;
  for (const Opener& opener : find_openers([&](const std::string& path) { return path == node; })) {
    if (opener.process != std::to_string(getpid())) {
      others.insert(opener.process);
    }
  }
  return {description, others.empty() ? "" : "kill " + join({others.begin(), others.end()}, " ")};
}

}  // namespace

std::vector<Obstacle> find_raw_writers(const Stack& stack) {
  std::set<std::string> nodes;
  const std::string& source = stack.source().directory;
  for (const std::string& directory : stack.devices()) {
    // A disk is mostly open for the sake of another partition.
    if (directory != whole_disk(source) || directory == source) {
      nodes.insert(sysfs::node_path(directory));
    }
  }
  std::vector<Obstacle> obstacles;
  for (const Opener& opener : find_openers([&](const std::string& path) { return nodes.contains(path); })) {
    if (opener.writes) {
      obstacles.push_back(
          {fmt::format("{} has {} open for writing", opener.name(), opener.node), "kill " + opener.process});
    }
  }
  return obstacles;
}

std::vector<Obstacle> find_obstacles(const Stack& stack) {
  std::vector<Obstacle> found;
  for (const Stack::Mounted& each : stack.mounted()) {
    if (auto obstacle = mount_obstacle(each)) {
      found.push_back(std::move(*obstacle));
    }
  }
  for (Obstacle& writer : find_raw_writers(stack)) {
    found.push_back(std::move(writer));
  }
  for (const std::string& directory : stack.devices()) {
    for (const User& user : users_of_devices({directory})) {
      if (user.unnamed && user.writes) {
        found.push_back(holder_obstacle(directory, user.description));
      }
    }
    if (const auto array = read_array(directory)) {
      add_array_obstacles(stack, *array, found);
    } else if (auto obstacle = mapping_obstacle(directory)) {
      found.push_back(std::move(*obstacle));
    } else if (!path_status(directory + "/dm") && !sysfs::list(directory + "/slaves").empty()) {
      const std::string name = base_name(directory);
      found.push_back({name + " is a cache or a replica, which writes by itself",
                       name.starts_with("bcache")
                           ? fmt::format("{}echo 1 >/sys/block/{}/bcache/stop", unmounting(directory), name)
                           : ""});
    }
  }
  // One program may have a device open twice, and a thin pool is two mappings.
  std::set<std::string> seen;
  std::erase_if(found, [&](const Obstacle& obstacle) {
    return !seen.insert(obstacle.command.empty() ? obstacle.description : obstacle.command).second;
  });
  return found;
}

std::string describe(const std::vector<Obstacle>& obstacles) {
  std::vector<std::string> phrases;
  phrases.reserve(obstacles.size());
  for (const Obstacle& each : obstacles) {
    phrases.push_back(each.command.empty() ? each.description
                                           : fmt::format("{} [remedy: {}]", each.description, each.command));
  }
  return join(phrases, "; ");
}

}  // namespace nvmeext
