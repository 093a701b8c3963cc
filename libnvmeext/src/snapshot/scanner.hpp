#pragma once

#include <optional>

#include "endpoint/stream.hpp"
#include "snapshot/chunk.hpp"

namespace nvmeext::snapshots {

struct ScannedChunk {
  ChunkHead head;
  std::uint64_t offset = 0;
  Payload payload;
  bool is_patch = false;  ///< Then `head` has only the chunk. A filler is one with no payload.
};

/// Reads a snapshot from front to back, without seeking, and checks every byte on the way.
class Scanner {
 public:
  Scanner(File file, Monitor& monitor);

  const File& file() const { return stream_.file(); }
  const Id& id() const { return preamble_.id; }
  bool has_rounds() const { return preamble_.version == rounds_version; }
  const Header& header() const { return header_; }

  /// Nothing once the index and the end mark have proved the snapshot complete.
  std::optional<ScannedChunk> next();

 private:
  struct Record {
    RecordType type;
    std::uint64_t offset;
    Payload payload;
  };

  Payload read(std::size_t size_bytes);
  Record read_record();
  void expect(const Record& record, RecordType type, const Payload& payload) const;

  Stream stream_;
  Preamble preamble_;
  Header header_;
  IndexBuilder index_;
  std::uint64_t next_chunk_ = 0;
  bool in_patches_ = false;
  bool ended_ = false;
};

}  // namespace nvmeext::snapshots
