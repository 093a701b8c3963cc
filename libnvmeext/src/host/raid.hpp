// Running md arrays, as sysfs shows them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/range.hpp"

namespace nvmeext {

struct RaidMember {
  std::string directory;    ///< Of its block device.
  Range data;               ///< In a RAID1: the bytes of that device that hold the array.
  bool is_written = false;  ///< The array's writes go to it. False for a spare or a failed member.
  bool is_in_sync = false;
  bool may_lag = false;  ///< A write to the array can complete before this member has it.
  bool has_bad_blocks = false;
};

struct RaidArray {
  std::string directory;
  std::string state;   ///< Such as "clean" or "active".
  std::string action;  ///< Such as "idle", "check" or "resync".
  /// A RAID1 that this host's kernel alone manages: no cluster, and no firmware's metadata.
  bool is_plain_mirror = false;
  bool needs_resync = false;
  std::vector<RaidMember> members;

  /// Whether the superblocks say that the members may differ, as they do until writes have ceased.
  bool is_marked_dirty() const { return state.starts_with("active") || state == "write-pending"; }
};

/// Nothing for any other device, and for an array that is stopped.
std::optional<RaidArray> read_array(const std::string& directory);

}  // namespace nvmeext
