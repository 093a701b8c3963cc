// The facts about an open endpoint.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include <nvmeext/copy/report.hpp>

#include "device/namespace.hpp"
#include "host/footprint.hpp"

namespace nvmeext {

namespace snapshots {
struct Origin;
}

/// What kind of thing does an endpoint's I/O. The cost model goes by this.
enum class Medium {
  drive,  ///< Or a file on one.
  memory,
  server,
};

struct SourceTraits {
  /// What map() gives; `scan` if it has no map. `map_reason` says why.
  AllocationMethod map_method = AllocationMethod::scan;
  std::string map_reason;
  HoleValue holes = HoleValue::zeros;
  /// It can be read once, in the order of its map, and map() can be called once.
  bool sequential = false;
  /// Whether EIO is what a bad block gives.
  bool eio_is_bad_block = true;
  /// The NVMe driver has other codes for those, and EIO for a lost drive; but also for Internal Error, which
  /// is how Linux's target reports a bad block.
  bool eio_is_vague = false;
  std::string snapshot_id;
  std::shared_ptr<const snapshots::Origin> origin;  ///< Null unless it is a snapshot.
  /// Its map is not all: see Input::next_round().
  bool has_rounds = false;
};

struct DestinationTraits {
  bool holds_data = true;    ///< Writing it loses something.
  bool starts_zero = false;  ///< It is made afresh, with nothing in it.
  bool takes_any_size = false;
  /// The sectors that an image's format shows to a machine, although it takes any write. 0 if it has none.
  std::uint32_t shown_sector_size = 0;
  /// The rungs above written zeros that it may have.
  std::vector<ZeroMethod> ladder;
  /// It frees space in whole units of this size, and its first byte lies `free_skew_bytes` into one.
  std::uint64_t free_unit_bytes = 1;
  std::uint64_t free_skew_bytes = 0;
  /// A file that exists and is written in place, so that the space it has counts as room.
  std::string written_path;
  /// Where a new file is being built, if it stays there when the copy fails.
  std::string kept_at;
};

struct NvmeTraits {
  std::shared_ptr<const Namespace> space;  ///< Null for all else, and for a snapshot of a namespace.
  std::vector<std::uint8_t> identify_pages;
};

struct Traits {
  EndpointInfo info;
  bool has_block_size = false;
  /// I/O on multiples of this is direct. Anything else is allowed, and goes through a bounce buffer.
  std::uint32_t alignment = 1;
  MetadataFormat metadata;
  /// The LBA of its first block, which protection information depends on.
  std::uint64_t first_lba = 0;

  Medium medium = Medium::drive;
  /// If not -1, aligned I/O is plain pread and pwrite on this descriptor, which io_uring can do as well.
  int ring_fd = -1;
  /// A larger transfer is faster from a thread of its own.
  std::uint64_t largest_ring_bytes = UINT64_MAX;

  Footprint footprint;
  /// Other files that are a part of it, such as an image's extents.
  std::vector<Footprint> also_writes;
  /// Storage that its content comes from, but that writing it leaves alone: parents and backing files.
  std::vector<Footprint> also_reads;

  SourceTraits as_source;
  DestinationTraits as_destination;
  NvmeTraits nvme;
};

// Which storage an endpoint reads, and which it writes. Refusals and the check for changes go by these.
std::vector<Footprint> storage_read(const Traits& traits);
std::vector<Footprint> storage_written(const Traits& traits);

/// Sets the kind, both as text and as a value.
void set_type(EndpointInfo& info, EndpointType type);
/// The same from the text, which stays as it is even if this version does not know it.
void set_type(EndpointInfo& info, const std::string& kind);
EndpointInfo endpoint_info(const std::string& name, EndpointType type);

}  // namespace nvmeext
