// Source is whatever a copy can read; Volume is whatever it can also write in any order.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "allocation/range_stream.hpp"
#include "base/bytes.hpp"
#include "endpoint/traits.hpp"
#include "host/changes.hpp"

namespace nvmeext {

class Source {
 public:
  virtual ~Source() = default;

  const Traits& traits() const { return traits_; }
  const std::string& name() const { return traits_.info.name; }
  std::uint64_t size() const { return traits_.info.size_bytes.value(); }

  /// Callable from several threads at once. With no `metadata`, any that the blocks have is dropped.
  void read(std::uint64_t offset, MutableBytes data, MutableBytes metadata = {});
  /// The descriptor on which io_uring should transfer this range, or -1.
  virtual int ring_fd_for(Range range) const;

  /// The ranges that may hold data. By default, all of it.
  virtual RangeStreamPtr map();

  /// Adds a file that its opener knows to be a part of it.
  void add_part(Footprint part) { traits_.also_writes.push_back(std::move(part)); }

  /// From now on, changes to all that it reads are noticed.
  void begin_watch() { watch_ = ChangeWatch(storage_read(traits_)); }
  const ChangeWatch& watch() const { return watch_; }

 protected:
  virtual void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) = 0;
  bool is_aligned(std::uint64_t offset, Bytes data) const;

  Traits traits_;

 private:
  ChangeWatch watch_;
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

  /// Removes a partial file that would otherwise stay.
  virtual void discard() {}

 protected:
  virtual void write_aligned(std::uint64_t offset, Bytes data, Bytes metadata) = 0;
};

}  // namespace nvmeext
