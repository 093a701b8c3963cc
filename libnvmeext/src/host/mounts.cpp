#include "host/mounts.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/btrfs.h>
#include <sys/ioctl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <nvmeext/base/error.hpp>

#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::string read_table(const char* path) { return path_status(path) ? read_whole_file(path, 256 * mib) : ""; }

/// Undoes the octal escapes, such as \040, of the tables in /proc.
std::string unescaped(std::string_view text) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool escape = text[i] == '\\' && i + 3 < text.size();
    result += escape
                  ? static_cast<char>((text[i + 1] - '0') * 64 + (text[i + 2] - '0') * 8 + text[i + 3] - '0')
                  : text[i];
    i += escape ? 3 : 0;
  }
  return result;
}

/// The absolute paths in a list that colons separate.
void add_paths(std::string_view list, std::vector<std::string>& paths) {
  for (const std::string_view path : split(list, ':')) {
    if (path.starts_with('/')) {
      paths.emplace_back(path);
    }
  }
}

std::vector<std::string> paths_in_options(const Mount& mount, std::initializer_list<std::string_view> keys) {
  std::vector<std::string> paths;
  for (const std::string_view key : keys) {
    for (const std::string_view option : mount.options) {
      if (option.starts_with(key)) {
        add_paths(option.substr(key.size()), paths);
      }
    }
  }
  return paths;
}

std::vector<std::string> btrfs_devices(const std::string& path) {
  std::vector<std::string> nodes;
  const File file = File::try_open(path, O_RDONLY | O_NONBLOCK);
  btrfs_ioctl_fs_info_args info{};
  if (!file || ioctl(file.fd(), BTRFS_IOC_FS_INFO, &info) != 0) {
    return nodes;
  }
  std::string id = to_hex(info.fsid);
  for (const std::size_t dash : {8, 13, 18, 23}) {
    id.insert(dash, "-");
  }
  const std::string folder = fmt::format("/sys/fs/btrfs/{}/devices/", id);
  for (const std::string& name : sysfs::list(folder)) {
    nodes.push_back(sysfs::node_path(real_path(folder + name)));
  }
  return nodes;
}

/// An overlay may name its layers by relative paths, or by those of another mount namespace. It reports the
/// size and the free space of its upper layer, which tell that file system from others.
std::vector<std::string> mounts_that_look_like(const std::string& path) {
  std::vector<std::string> points;
  for (const Mount& mount : read_mounts()) {
    struct statvfs before {};
    struct statvfs other {};
    struct statvfs after {};
    if (mount.source.starts_with("/dev/") && statvfs(path.c_str(), &before) == 0 &&
        statvfs(mount.point.c_str(), &other) == 0 && statvfs(path.c_str(), &after) == 0 && mount.writes() &&
        other.f_blocks == before.f_blocks && other.f_bfree >= std::min(before.f_bfree, after.f_bfree) &&
        other.f_bfree <= std::max(before.f_bfree, after.f_bfree)) {
      points.push_back(mount.point);
    }
  }
  return points;
}

bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::vector<Mount> parse_mounts(const std::string& table) {
  std::vector<Mount> mounts;
  for (const std::string_view line : split(table, '\n')) {
    const auto words = split(line, ' ');
    if (words.size() < 10) {
      continue;
    }
    Mount& mount = mounts.emplace_back(
        Mount{to_number(words[0]).value_or(0), std::string(words[2]), unescaped(words[3]),
              unescaped(words[4]), unescaped(words[words.size() - 3]), unescaped(words[words.size() - 2])});
    for (const std::string_view option : split(words.back(), ',')) {
      mount.options.push_back(unescaped(option));
    }
  }
  return mounts;
}

}  // namespace

std::vector<Mount> read_mounts() { return parse_mounts(read_table("/proc/self/mountinfo")); }

std::vector<Mount> read_mounts_of(const std::string& process) {
  try {
    return parse_mounts(read_table(fmt::format("/proc/{}/mountinfo", process).c_str()));
  } catch (const Error&) {
    return {};
  }
}

std::vector<Swap> read_swaps() {
  std::vector<Swap> swaps;
  const std::string table = read_table("/proc/swaps");
  for (const std::string_view line : split(table, '\n')) {
    if (const auto words = split_words(line); line.starts_with('/') && words.size() > 2) {
      swaps.push_back({unescaped(words[0]), to_number(words[2]).value_or(0) * kib});
    }
  }
  return swaps;
}

std::optional<Mount> mount_holding(const std::string& path) {
  const File file = File::try_open(path, O_PATH);
  const std::string facts =
      file ? sysfs::read_text(fmt::format("/proc/self/fdinfo/{}", file.fd())).value_or("") : "";
  for (const std::string_view line : split(facts, '\n')) {
    if (!line.starts_with("mnt_id:")) {
      continue;
    }
    for (const Mount& mount : read_mounts()) {
      if (mount.id == to_number(trim(line.substr(7)))) {
        return mount;
      }
    }
  }
  return std::nullopt;
}

std::vector<std::string> lower_paths(const Mount& mount, const std::string& path) {
  if (mount.type == "overlay") {
    const auto upper = paths_in_options(mount, {"upperdir="});
    return !upper.empty() && exists(upper.front()) ? upper : mounts_that_look_like(path);
  }
  std::vector<std::string> paths =
      mount.type == "btrfs" ? btrfs_devices(path)
                            : paths_in_options(mount, {"logdev=", "rtdev=", "journal_path=", "device="});
  // "//host/share" and "host:/folder" are elsewhere.
  if (mount.source.starts_with('/') && !mount.source.starts_with("//")) {
    exists(mount.source) ? paths.push_back(mount.source) : add_paths(mount.source, paths);
  }
  return paths;
}

std::string overlay_origin(const Mount& mount, const std::string& path) {
  const std::string real = real_path(path);
  if (mount.type != "overlay" || !real.starts_with(mount.point)) {
    return "";
  }
  for (const std::string& layer : paths_in_options(mount, {"upperdir=", "lowerdir=", "lowerdir+="})) {
    if (std::string origin = fmt::format("{}{}/{}", layer, mount.root, real.substr(mount.point.size()));
        exists(origin)) {
      return origin;
    }
  }
  return "";
}

}  // namespace nvmeext
