#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <nvmeext/copy/options.hpp>

namespace nvmeext {

struct SnapshotOptions : WriteOptions {
  std::string parent;         ///< Store only what has changed since this snapshot.
  int level = 3;              ///< zstd's, from 1 to 19; 0 stores the data as it is.
  std::uint32_t threads = 0;  ///< For compression; 0 for one on each processor.
};

/// Writes `file`, or standard output for "-". A source with the format "snapshot" flattens a chain.
NVMEEXT_API Report snapshot(const Endpoint& source, const std::string& file,
                            const SnapshotOptions& options = {});

/// clone() from a snapshot, or from standard input for "-".
NVMEEXT_API Report restore(const Endpoint& snapshot, const Endpoint& destination,
                           const CloneOptions& options = {});

/// Checks every byte of a snapshot and of its parents; damage is an Error. With a destination, it also
/// compares the two, and sets `Report::equal`.
[[nodiscard]] NVMEEXT_API Report verify_snapshot(const Endpoint& snapshot,
                                                 const std::optional<Endpoint>& destination = {},
                                                 const ReadOptions& options = {});

struct SnapshotInfo {
  std::uint32_t format_version = 0;
  std::string id;         ///< 32 hex digits.
  std::string parent_id;  ///< Empty for a full snapshot.
  std::string parent;     ///< The parent's path when this was written, relative to this file.
  std::uint64_t created_unix_seconds = 0;
  EndpointInfo source;
  std::uint64_t chunk_count = 0;
  std::uint64_t data_bytes = 0;  ///< Stored in this file, before compression.
  std::uint64_t file_bytes = 0;
  /// The source's Identify pages CNS 01h, 00h, 05h and 06h, 4096 bytes each; empty if it had none.
  std::vector<std::uint8_t> identify_pages;
};

/// Reads the header and the end mark of one file.
NVMEEXT_API SnapshotInfo describe_snapshot(const std::string& file);

}  // namespace nvmeext
