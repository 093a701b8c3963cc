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
/// The mounts that a process sees, which may be in another mount namespace. None if it has gone.
std::vector<Mount> read_mounts_of(const std::string& process);

/// A device or file that is used as swap.
struct Swap {
  std::string path;
  std::uint64_t size_bytes = 0;  ///< Without its header.
};

std::vector<Swap> read_swaps();

/// The mount through which `path` is reached.
std::optional<Mount> mount_holding(const std::string& path);

/// The device nodes, files and folders in which `mount` keeps what is written at `path`, as far as it says.
std::vector<std::string> lower_paths(const Mount& mount, const std::string& path);

/// For a file of an overlay: the file in one of its layers that it is. Otherwise "".
std::string overlay_origin(const Mount& mount, const std::string& path);

}  // namespace nvmeext
