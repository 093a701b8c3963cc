#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// Passthrough I/O on a namespace, or on the part of it that a partition covers. Linux neither splits such
/// commands nor shifts them by a partition's offset, so this does both.
class NamespaceIo {
 public:
  NamespaceIo(std::shared_ptr<const Namespace> space, Range part, Monitor& monitor);

  /// Sets the traits that follow from Identify.
  void describe(Traits& traits) const;

  RangeStreamPtr map() const;
  /// Protection information that is dropped is checked, and a block that fails is an error. Where it is
  /// carried, a wrong guard draws a warning.
  void read(std::uint64_t offset, MutableBytes data, MutableBytes metadata);
  /// Any bytes of a namespace with metadata, with no check that could put an entry in the drive's error log.
  void peek(std::uint64_t offset, MutableBytes data);
  /// With no `metadata`, the drive generates the protection information.
  void write(std::uint64_t offset, Bytes data, Bytes metadata);
  bool zero(ZeroMethod method, Range range);
  void flush() const;

 private:
  Extent extent_of(Range range) const;
  /// Calls `transfer` for pieces no larger than the host accepts, with the index of each one's first block.
  template <typename Transfer>
  void in_pieces(Extent extent, Transfer transfer);
  void read_with_metadata(Extent piece, MutableBytes data, MutableBytes metadata);
  void warn_of_guard(std::uint64_t lba);

  std::shared_ptr<const Namespace> space_;
  Range part_;
  Monitor& monitor_;
  std::atomic<std::uint64_t> transfer_blocks_;
  std::atomic<std::uint64_t> zero_blocks_;
  /// Set by the first wrong guard. From then on we check them, to keep the rest out of the drive's error log.
  std::atomic<bool> checks_guards_{false};
  std::mutex mutex_;
  std::set<std::uint64_t> named_lbas_;
};

/// The rungs above written zeros that a namespace offers.
std::vector<ZeroMethod> zeroing_ladder(const Namespace& space);

/// A namespace that has no block device: the emulator's.
std::unique_ptr<Volume> open_passthrough(const std::shared_ptr<const Namespace>& space, Footprint footprint,
                                         Monitor& monitor);

}  // namespace nvmeext
