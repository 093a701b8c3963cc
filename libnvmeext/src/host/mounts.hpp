// The tables of mounts and swap, and what lies under a mounted file system.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace nvmeext {

struct Mount {
  std::uint64_t id = 0;
  std::string device;  ///< "MAJOR:MINOR". Btrfs and stacked file systems have numbers of their own.
  std::string root;    ///< The folder of the file system that is mounted.
  std::string point;
  std::string type;
  std::string source;
  std::vector<std::string> options;  ///< Those of the file system, not of this one mount.

  bool writes() const { return options.at(0) != "ro"; }
};

std::vector<Mount> read_mounts();
/// The devices and files that are used as swap.
std::vector<std::string> read_swaps();

/// The mount through which `path` is reached.
std::optional<Mount> mount_holding(const std::string& path);

/// The device nodes, files and folders in which `mount` keeps what is written at `path`, as far as it says.
std::vector<std::string> lower_paths(const Mount& mount, const std::string& path);

/// For a file of an overlay: the file in one of its layers that it is. Otherwise "".
std::string overlay_origin(const Mount& mount, const std::string& path);

}  // namespace nvmeext
