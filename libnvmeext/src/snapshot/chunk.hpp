// The payload of a chunk record: which parts of 1 MiB hold data, and that data.
#pragma once

#include <memory>

#include "copy/sink.hpp"
#include "snapshot/format.hpp"

struct ZSTD_CCtx_s;

namespace nvmeext::snapshots {

/// The part of a chunk record that is never compressed.
struct ChunkHead {
  std::uint64_t chunk = 0;
  Hash128 hash{};
  std::vector<Range> runs;  ///< In the source's bytes; none for a chunk that has become empty.
};

/// Moves a job's runs, and then their metadata, to the front of its buffer, and hashes them.
struct PackedChunk {
  PackedChunk(const Job& job, const Layout& layout);

  ChunkHead head;
  Bytes content;
};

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
/// Fills the chunk's whole range, or a `part` that has all of its runs, holes included,
/// once the content has passed its hash. `metadata` may be
/// empty.
void decode_chunk(Bytes payload, const Header& header, Position position, MutableBytes data,
                  MutableBytes metadata, std::optional<Range> part = {});

}  // namespace nvmeext::snapshots
