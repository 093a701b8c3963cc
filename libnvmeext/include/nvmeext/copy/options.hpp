#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include <nvmeext/copy/report.hpp>

namespace nvmeext {

/// For everything that reads a source. The callbacks run on the calling thread, and may throw.
struct ReadOptions {
  AllocationOptions allocation;
  std::uint64_t rate_limit_bytes = 0;    ///< Bytes a second to read at most; 0 for no limit.
  std::uint32_t queue_depth = 0;         ///< Buffers in flight; 0 for the default.
  std::uint32_t request_size_bytes = 0;  ///< The size of each, a power of two; 0 for the default.
  /// Called about ten times a second. Returning false stops the work, with the kind `interrupted`.
  std::function<bool(const Progress&)> on_progress;
  std::function<void(const std::string&)> on_warning;
  /// For clone, restore and verify: adapts the partition table to the destination's size and sector size.
  bool fit = false;
};

/// For everything that writes a destination.
struct WriteOptions : ReadOptions {
  bool overwrite = false;  ///< Without it, a destination that exists is refused.
  bool dry_run = false;
  bool live = false;        ///< Accept a source that is in use for writing.
  bool salvage = false;     ///< Go on past unreadable blocks, as if they held zeros.
  std::string salvage_map;  ///< With `salvage`: where to write a ddrescue mapfile.
  /// Called once every check has passed, before the first write. Throw to stop there.
  std::function<void(const Plan&)> on_plan;

  /// The source, a block device, stays mounted and busy. Its writes are followed and copied again, and its
  /// file systems are frozen for the last round, during which no callback runs. It forks guardian processes.
  bool consistent = false;
  /// The same, but this is called in place of the freeze, and stops every writer for good. Throw if it
  /// cannot.
  std::function<void()> cutover{};
  std::uint32_t max_pause_ms = 0;  ///< With either: the pause to aim for; 0 for a second.
};

struct CloneOptions : WriteOptions {
  bool verify = false;
  bool update = false;  ///< Compare first, and write only what differs.
  bool allow_block_size_change = false;
  bool drop_metadata = false;
  bool destination_is_zero = false;
  ZeroMethod zeroing = ZeroMethod::deallocate;  ///< The highest rung to try.
  std::string resume_file;                      ///< Keeps checkpoints, and goes on from one that it holds.
};

}  // namespace nvmeext
