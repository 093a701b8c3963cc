// The payload of a chunk record: which parts of 1 MiB hold data, and that data.
#pragma once

#include <functional>
#include <memory>

#include "base/buffer.hpp"
#include "snapshot/format.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace nvmeext::snapshots {

/// The part of a chunk record that is never compressed.
struct ChunkHead {
  std::uint64_t chunk = 0;
  Hash128 hash{};
  std::vector<Range> runs;  ///< In the source's bytes; none for a chunk that has become empty.
};

/// Takes a range of the source, with its data and its metadata.
using RunVisitor = std::function<void(Range, Bytes, Bytes)>;

/// Memory that holds a range of the source. `metadata` may be empty, and any that is put is then dropped.
struct ChunkView {
  Layout layout;
  Range range;
  MutableBytes data;
  MutableBytes metadata;

  MutableBytes data_of(Range part) const { return slice(data, part.begin - range.begin, part.size()); }
  MutableBytes metadata_of(Range part) const;
  void blank(Range part) const;
  void put(Range part, Bytes new_data, Bytes new_metadata) const;
};

/// Room for any chunk of a source.
class ChunkBuffer {
 public:
  explicit ChunkBuffer(const Header& header);

  /// Makes it stand for this chunk, whatever it holds.
  void select(std::uint64_t chunk) { range_ = header_.chunk_range(chunk); }
  Blocks blocks() const { return {layout_, range_, memory_.bytes()}; }
  ChunkView view() const { return {layout_, range_, blocks().data(range_), blocks().metadata(range_)}; }

 private:
  const Header& header_;
  Layout layout_;
  Range range_;
  Buffer memory_;
};

/// Moves a chunk's runs, and then their metadata, to the front of its buffer, and hashes them.
struct PackedChunk {
  PackedChunk(std::uint64_t chunk, const Blocks& blocks, std::vector<Range> runs, const Layout& layout);

  ChunkHead head;
  Bytes content;
};

/// Shows each run of packed content.
void for_each_run(const std::vector<Range>& runs, Bytes content, const Layout& layout,
                  const RunVisitor& visit);

/// The room that encoding a chunk may need.
std::size_t chunk_payload_bound(const Layout& layout);

/// One thread's zstd state.
class ChunkEncoder {
 public:
  explicit ChunkEncoder(int level);
  /// Returns the payload's length.
  std::size_t encode(const PackedChunk& chunk, const Layout& layout, MutableBytes payload);

 private:
  std::unique_ptr<ZSTD_CCtx_s, std::size_t (*)(ZSTD_CCtx_s*)> context_;
  int level_;
};

Payload encode_empty_chunk(std::uint64_t chunk);

/// The table of runs, as records have it.
Payload run_table(const std::vector<Range>& runs, std::uint64_t granule);
std::vector<Range> decode_runs(Bytes table, std::uint64_t chunk, const Header& header, Position position);

ChunkHead decode_chunk_head(Bytes payload, const Header& header, Position position);

/// One thread's state for unpacking records.
class ChunkDecoder {
 public:
  /// The content of a payload that has this head, once it has passed its hash. It lies in the payload, or in
  /// `room` if it fits there, or else in this object until the next call.
  Bytes content(Bytes payload, const ChunkHead& head, const Layout& layout, Position position,
                MutableBytes room = {});
  /// Fills the chunk's whole range, holes included.
  void decode(Bytes payload, const ChunkHead& head, Position position, const ChunkView& into);

 private:
  std::unique_ptr<ZSTD_DCtx_s, std::size_t (*)(ZSTD_DCtx_s*)> context_{nullptr, nullptr};
  Payload spare_;
};

}  // namespace nvmeext::snapshots
