#pragma once

#include "endpoint/stream.hpp"
#include "snapshot/change.hpp"

namespace nvmeext::snapshots {

Id new_id();

/// Puts a snapshot's records on a stream in the format's order, with their frames and their indexes.
class Output {
 public:
  /// Writes the preamble and the header.
  Output(Stream& stream, const Header& header);

  std::uint64_t size_bytes() const { return stream_.position(); }

  /// Writes the buffer's record, if it has one.
  void add(ChangeBuffer& buffer);
  /// Says that a chunk has become empty.
  void add_empty(std::uint64_t chunk);
  /// Only patches and fillers may follow.
  void end_first_pass();
  void add_filler(const Payload& noise) { write_record(RecordType::filler, noise); }
  /// Writes the records that say that the snapshot is complete, and flushes.
  void finish(const std::vector<Range>& lost);

 private:
  void write_record(RecordType type, const Payload& payload);
  void add_to_index(const IndexEntry& entry);

  Stream& stream_;
  Id id_;
  IndexBuilder index_;
};

}  // namespace nvmeext::snapshots
