// Source is whatever a copy can read; Volume is whatever it can also write in any order.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <nvmeext/copy/report.hpp>

#include "allocation/range_stream.hpp"
#include "base/bytes.hpp"
#include "host/footprint.hpp"
#include "device/namespace.hpp"

namespace nvmeext {

struct Traits {
  EndpointInfo info;
  bool has_block_size = false;
  /// I/O on multiples of this is direct. Anything else is allowed, and goes through a bounce buffer.
  std::uint32_t alignment = 1;
  MetadataFormat metadata;
  /// The LBA of its first block, which protection information depends on.
  std::uint64_t first_lba = 0;

  /// What map() gives; `scan` if it has no map. `map_reason` says why.
  AllocationMethod map_method = AllocationMethod::scan;
  std::string map_reason;
  HoleValue holes = HoleValue::zeros;

  /// It can be read once, in the order of its map, and map() can be called once.
  bool sequential = false;
  /// If not -1, aligned I/O is plain pread and pwrite on this descriptor, which io_uring can do as well.
  int ring_fd = -1;
  /// A larger transfer is faster from a thread of its own.
  std::uint64_t largest_ring_bytes = UINT64_MAX;
  /// Whether EIO may mean a bad block. The NVMe driver has other codes for those, and EIO for a lost drive.
  bool eio_is_bad_block = true;

  Footprint footprint;
  /// Other storage that its content comes from, such as a snapshot's parents.
  std::vector<Footprint> also_reads;

  std::shared_ptr<const Namespace> nvme;
  std::vector<std::uint8_t> identify_pages;
  std::string snapshot_id;

  // As a destination:
  bool holds_data = true;    ///< Writing it loses something.
  bool starts_zero = false;  ///< It is made afresh, with nothing in it.
  bool takes_any_size = false;
  /// The rungs above written zeros that it may have.
  std::vector<ZeroMethod> ladder;
};

class Source {
 public:
  virtual ~Source() = default;

  const Traits& traits() const { return traits_; }
  const std::string& name() const { return traits_.info.name; }
  std::uint64_t size() const { return traits_.info.size_bytes.value(); }

  /// Callable from several threads at once. With no `metadata`, any that the blocks have is dropped.
  void read(std::uint64_t offset, MutableBytes data, MutableBytes metadata = {});
  /// The descriptor on which io_uring should transfer this range, or -1.
  int ring_fd_for(Range range) const;
  /// The ranges that may hold data. By default, all of it.
  virtual RangeStreamPtr map();
  /// Whether its content is known to have changed since it was opened.
  virtual bool has_changed() const { return false; }

 protected:
  virtual void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) = 0;
  bool is_aligned(std::uint64_t offset, Bytes data) const;

  Traits traits_;
};

class Volume : public Source {
 public:
  /// Comes before the first write, once nothing stands in the way of a copy of this size.
  virtual void begin(std::optional<std::uint64_t> /*size_bytes*/) {}
  /// Callable from several threads at once, for different blocks. With no `metadata`, blocks get blank
  /// metadata.
  void write(std::uint64_t offset, Bytes data, Bytes metadata = {});
  /// Zeroes an aligned range. False if this way turns out not to work here.
  virtual bool zero(ZeroMethod method, Range range) = 0;
  /// Makes the first `size_bytes` durable.
  virtual void flush(std::uint64_t size_bytes) = 0;
  /// Shows the finished copy to the rest of the system.
  virtual void commit() {}

 protected:
  virtual void write_aligned(std::uint64_t offset, Bytes data, Bytes metadata) = 0;
};

}  // namespace nvmeext
