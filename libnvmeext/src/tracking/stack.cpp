#include "tracking/stack.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <map>

#include "base/fail.hpp"
#include "base/units.hpp"
#include "host/disks.hpp"
#include "host/swap_areas.hpp"
#include "host/sysfs.hpp"
#include "host/users.hpp"
#include "tracking/fsmap.hpp"
#include "tracking/obstacles.hpp"

namespace nvmeext {
namespace {

bool lies_on(const Footprint& upper, const Place& place) {
  return upper.place.overlaps(place) ||
         std::any_of(upper.beneath.begin(), upper.beneath.end(),
                     [&](const Place& lower) { return lower.overlaps(place); });
}

bool is_in_a_file_on(const Footprint& upper, const Place& source) {
  const auto is_another_file = [&](const Place& place) {
    return place.root.starts_with("file ") && place.root != source.root;
  };
  // What lies beneath a source that is itself a loop device does not count.
  const auto reached = std::find_if(upper.beneath.begin(), upper.beneath.end(),
                                    [&](const Place& lower) { return lower.overlaps(source); });
  return !upper.place.overlaps(source) &&
         (is_another_file(upper.place) || std::any_of(upper.beneath.begin(), reached, is_another_file));
}

bool is_one_of(const std::string& word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

}  // namespace

bool Stack::Mounted::can_be_frozen() const {
  return is_one_of(mount.type, {"ext2", "ext3", "ext4", "xfs", "btrfs"});
}

bool Stack::Mounted::is_fat() const { return is_one_of(mount.type, {"vfat", "msdos", "exfat"}); }

Stack::Stack(const Footprint& source) : source_(source) {
  std::multimap<std::size_t, std::string, std::greater<>> by_height;
  for (const std::string& name : sysfs::list("/sys/class/block")) {
    const std::string directory = real_path("/sys/class/block/" + name);
    if (!directory.empty() && sysfs::read_number(directory + "/size") > 0 &&
        sysfs::device_number(directory) && !is_read_only_loop(directory)) {
      if (const Footprint footprint = block_footprint(directory); lies_on(footprint, source.place)) {
        by_height.emplace(footprint.beneath.size(), directory);
      }
    }
  }
  for (const auto& [height, directory] : by_height) {
    devices_.push_back(directory);
  }
}

bool Stack::has(const std::string& directory) const {
  return std::find(devices_.begin(), devices_.end(), directory) != devices_.end();
}

std::vector<Stack::Mounted> Stack::mounted() const {
  std::vector<Mounted> found;
  const std::vector<Mount> mounts = read_mounts();
  for (const std::string& directory : devices_) {
    const std::string number = sysfs::read_text(directory + "/dev").value_or("");
    const std::size_t before = found.size();
    for (const Mount& mount : mounts) {
      const bool is_on_it = mount.device == number ||
                            (mount.type == "btrfs" && real_path(mount.source) == sysfs::node_path(directory));
      if (!is_on_it || !mount.writes() || (found.size() > before && found.back().folder)) {
        continue;
      }
      const auto reached = mount_holding(mount.point);
      found.resize(before);
      found.push_back({mount, directory,
                       reached && reached->device == mount.device
                           ? File::try_open(mount.point, O_RDONLY | O_NONBLOCK)
                           : File(),
                       is_in_a_file_on(block_footprint(directory), source_.place)});
    }
  }
  return found;
}

void Stack::sync_fat() const {
  for (const Mounted& each : mounted()) {
    if (each.is_fat() && each.folder && syncfs(each.folder.fd()) != 0) {
      fail_errno(errno, "cannot flush {}", each.mount.point);
    }
  }
}

void Stack::sync() const {
  // A file system that is mounted in a container, or was unmounted lazily, has no name here.
  const std::vector<User> users = users_of_devices(devices_);
  bool out_of_reach =
      std::any_of(users.begin(), users.end(), [](const User& user) { return user.unnamed && user.writes; });
  for (const Mounted& each : mounted()) {
    out_of_reach = out_of_reach || !each.folder;
    if (each.folder && syncfs(each.folder.fd()) != 0) {
      fail_errno(errno, "cannot flush {}", each.mount.point);
    }
  }
  if (out_of_reach) {
    ::sync();
  }
  for (const std::string& directory : devices_) {
    if (const File node = File::try_open(sysfs::node_path(directory), O_RDONLY)) {
      node.write_back();
    }
  }
}

std::string Stack::unstoppable_writer() const { return describe(find_obstacles(*this)); }

std::string Stack::any_writer() const {
  for (const User& user : users_of_devices(devices_)) {
    if (user.writes) {
      return user.description;
    }
  }
  const std::vector<Obstacle> raw = find_raw_writers(*this);
  return raw.empty() ? "" : raw.front().description;
}

std::vector<File> Stack::open_file_systems() const {
  std::vector<File> folders;
  for (Mounted& each : mounted()) {
    if (each.can_be_frozen()) {
      folders.push_back(std::move(each.folder));
    }
  }
  return folders;
}

bool Stack::may_hide_a_volume(const std::string& directory) const {
  const std::string disk = whole_disk(directory);
  if (disk == whole_disk(source_.directory)) {
    return false;
  }
  const std::vector<std::string> kinds = mapping_kinds(disk);
  if (std::find(kinds.begin(), kinds.end(), "crypt") != kinds.end() && !is_open_luks(disk)) {
    return true;
  }
  const std::string members = disk + "/slaves/";
  const std::vector<std::string> names = sysfs::list(members);
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return may_hide_a_volume(real_path(members + name)); });
}

std::vector<Range> Stack::free_space(const std::vector<Piece>& pieces) const {
  std::vector<Range> free = swap_pages(pieces);
  for (const Mounted& each : mounted()) {
    if (each.folder && is_one_of(each.mount.type, {"ext4", "xfs"}) && !may_hide_a_volume(each.directory)) {
      std::vector<Range> own;
      for_each_free_range(each.folder, [&](Range range) { own.push_back(range); });
      free = either(std::move(free),
                    translate(linear_pieces(each.directory), normalized(std::move(own)), pieces));
    }
  }
  return free;
}

std::vector<Range> Stack::swap_pages(const std::vector<Piece>& pieces) const {
  std::vector<Range> pages;
  for (const SwapArea& area : active_swap_areas()) {
    pages = either(std::move(pages), translate(linear_pieces(area.directory), area.pages, pieces));
  }
  return pages;
}

}  // namespace nvmeext
