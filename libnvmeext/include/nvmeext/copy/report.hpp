// What a copy intends, how far it is, and what it did.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <nvmeext/allocation/allocation.hpp>
#include <nvmeext/base/error.hpp>
#include <nvmeext/base/extent.hpp>
#include <nvmeext/copy/endpoint.hpp>

namespace nvmeext {

/// The ladder of ways to make a destination's holes read as zeros, from the top.
enum class ZeroMethod {
  none,          ///< Nothing has to be zeroed.
  deallocate,    ///< Write Zeroes with deallocation, or a punched hole.
  write_zeroes,  ///< Write Zeroes alone.
  written,       ///< Zeros, written like any other data.
};

/// "none", "deallocate", "write-zeroes" or "written".
NVMEEXT_API const char* to_string(ZeroMethod method) noexcept;
NVMEEXT_API ZeroMethod parse_zero_method(const std::string& name);

struct PartitionTable {
  struct Entry {
    std::uint32_t number = 0;
    Extent sectors;
  };

  std::string kind;  ///< "gpt" or "dos".
  std::uint32_t sector_size = 0;
  std::uint64_t disk_sectors = 0;
  std::vector<Entry> entries;
};

struct Plan {
  EndpointInfo source;
  std::optional<EndpointInfo> destination;
  AllocationMethod method = AllocationMethod::scan;
  std::string method_reason;
  std::optional<std::uint64_t> mapped_bytes;  ///< How much of the source is to be read; unknown for a stream.
  std::vector<PartitionUse> partitions;       ///< With a file system map.
  /// Where `auto` has to scan: about what `filesystem` would leave out, if that is a quarter or more.
  std::uint64_t filesystem_free_bytes = 0;
  ZeroMethod zeroing = ZeroMethod::none;  ///< The first to try; in a Report, the one that was used.
  bool overwrites = false;                ///< Whether the destination holds data that would be lost.
  std::uint64_t resumed_at_bytes = 0;
  // With `fit`:
  std::optional<PartitionTable> table_before{};
  std::optional<PartitionTable> table_after{};
  std::vector<std::string> fit_changes{};  ///< In words: what is left out, and what is zeroed.
};

struct Progress {
  const char* phase =
      "";  ///< "map", "copy" or "verify"; where writes are followed, also "round" and "pause".
  std::uint64_t done_bytes = 0;
  std::optional<std::uint64_t> total_bytes;
  double seconds = 0;  ///< Since the phase began.
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  std::uint64_t bytes_zeroed = 0;
  std::uint32_t round = 0;  ///< How many rounds of copying again have begun.
};

/// What following a source's writes came to.
struct Rounds {
  std::uint32_t count = 0;
  std::uint64_t bytes_copied_again = 0;
  std::uint32_t comparing_passes = 0;  ///< One for each time that writes may have been missed.
  /// The longest freeze; or from the start of the cut-over until the copy was flushed and the source was
  /// quiet.
  double pause_seconds = 0;
};

struct Report {
  Plan plan;
  bool dry_run = false;
  std::uint64_t bytes_read = 0;  ///< From the source, with the check of its map and without verification.
  std::uint64_t bytes_written = 0;
  std::uint64_t bytes_zeroed = 0;
  double seconds = 0;
  std::vector<std::string> warnings;
  std::vector<Extent> unreadable;   ///< What `salvage` gave up on, in the source's blocks.
  std::optional<bool> equal;        ///< Set if the two sides were compared.
  std::vector<Extent> differences;  ///< The first 10,000 ranges that differ.
  std::uint64_t differing_blocks = 0;
  std::string snapshot_id;           ///< Of a snapshot that was written or read.
  std::string compared{};            ///< With `equal`: what was held against what, in words.
  std::optional<Rounds> rounds{};    ///< With `consistent` or `cutover`.
  std::vector<std::string> notes{};  ///< What the user may have to do next.
};

/// Thrown when the verification of a copy finds differences. The kind is `differs`.
class NVMEEXT_API DifferenceError : public Error {
 public:
  explicit DifferenceError(const Report& report);
  const Report& report() const noexcept { return *report_; }

 private:
  std::shared_ptr<const Report> report_;
};

}  // namespace nvmeext
