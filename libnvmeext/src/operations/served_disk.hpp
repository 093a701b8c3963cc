#pragma once

#include "operations/reading.hpp"

namespace nvmeext {

/// A source as a read-only disk with a map, for serving to others. It reads as its clone would: what the map
/// leaves out is zeros. The map is taken once, and kept in memory. Callable from several threads at once.
class ServedDisk {
 public:
  /// Refuses a source in use for writing, unless `live`; then all of it counts as data, as no map would hold.
  ServedDisk(const Endpoint& endpoint, ReadOptions options, bool live);

  std::uint64_t size() const { return source_->size(); }
  /// The parts of `range` that may hold data.
  std::vector<Range> data_within(Range range) const;
  void read(std::uint64_t offset, MutableBytes data);

 private:
  Monitor monitor_;
  std::unique_ptr<Source> source_;
  Layout layout_;
  std::vector<Range> ranges_;
};

}  // namespace nvmeext
