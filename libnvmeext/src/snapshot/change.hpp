// The three records that change a chunk. DATA replaces all of it; DIFF and PTCH replace some ranges.
#pragma once

#include "snapshot/chunk.hpp"
#include "snapshot/index.hpp"

namespace nvmeext::snapshots {

/// Such a record, with its tables decoded.
class Change {
 public:
  Change(RecordType type, Payload payload, const Header& header, Position position);

  const IndexEntry& entry() const { return entry_; }
  const Payload& payload() const { return payload_; }
  /// What it replaces. Outside its runs, that becomes blank.
  const std::vector<Range>& covered() const { return covered_; }

  /// Shows each run, once the content has passed its hash.
  void visit_runs(ChunkDecoder& decoder, const RunVisitor& visit) const;
  /// `into` holds the whole chunk. The time depends on the size of the change alone.
  void apply(ChunkDecoder& decoder, const ChunkView& into) const;

 private:
  Bytes inner() const { return Bytes(payload_).subspan(prefix_bytes_); }

  const std::string* file_;
  Layout layout_;
  Payload payload_;
  std::size_t prefix_bytes_ = 0;  ///< What comes before the payload of a DATA record.
  ChunkHead head_;
  std::vector<Range> covered_;
  IndexEntry entry_;
};

/// Room for one such record, which any thread may fill, and which is written later.
class ChangeBuffer {
 public:
  explicit ChangeBuffer(const Layout& layout);

  void encode_whole(ChunkEncoder& encoder, const PackedChunk& chunk);
  /// `whole_hash` is that of the chunk afterwards, or `unknown_hash`.
  void encode_difference(ChunkEncoder& encoder, const std::vector<Range>& covered, const PackedChunk& content,
                         const Hash128& whole_hash);
  void encode_patch(ChunkEncoder& encoder, const std::vector<Range>& covered, const PackedChunk& content);
  void copy(const Change& change);

  bool is_filled() const { return filled_; }
  /// The record, framed for its place in a snapshot, and its entry. It counts as empty afterwards.
  std::pair<Bytes, IndexEntry> take(const Id& id, std::uint64_t offset);

 private:
  MutableBytes payload() const { return record_.bytes().subspan(frame_bytes); }
  void encode(ChunkEncoder& encoder, RecordType type, Bytes prefix, const PackedChunk& content,
              const Hash128& whole_hash);
  void seal(const IndexEntry& entry);

  Layout layout_;
  Buffer record_;
  bool filled_ = false;
  IndexEntry entry_;
  Frame frame_{};
};

}  // namespace nvmeext::snapshots
