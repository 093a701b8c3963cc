#pragma once

#include "base/monitor.hpp"
#include "copy/sink.hpp"
#include "snapshot/chain.hpp"

namespace nvmeext::snapshots {

/// Chooses the record that turns the parent's chunk into the source's, and encodes it. One thread's state.
/// Each job is one chunk, and its buffer is used up. `record` stays empty where nothing has to be stored.
class Differ {
 public:
  Differ(const Header& header, int level, Monitor& monitor);

  /// The job holds the whole chunk.
  void from_whole(const Job& job, const History& parent, ChangeBuffer& record);
  /// The job holds only the ranges that may have changed.
  void from_changes(const Job& job, const History& parent, ChangeBuffer& record);
  /// The job holds ranges that were written after the first pass.
  void from_round(const Job& job, ChangeBuffer& record);

 private:
  PackedChunk pack(const Job& job) const;
  /// False, after a warning, if the parent's data is damaged.
  bool load(std::uint64_t chunk, const History& parent);
  /// Makes the loaded chunk hold this content, and returns the units of its runs that were different.
  std::vector<Range> update(const PackedChunk& chunk);

  Layout layout_;
  Monitor& monitor_;
  ChunkEncoder encoder_;
  ChunkBuffer loaded_;
};

}  // namespace nvmeext::snapshots
