// The bytes of a snapshot file, as docs/formats.md describes them. No I/O happens here.
#pragma once

#include <string>
#include <vector>

#include "base/hash.hpp"
#include "base/range.hpp"
#include "endpoint/source.hpp"

namespace nvmeext::snapshots {

/// The second has patches. A snapshot that needs none is of the first, which every release reads.
constexpr std::uint32_t plain_version = 1;
constexpr std::uint32_t rounds_version = 2;
constexpr std::uint64_t chunk_bytes = mib;
constexpr std::size_t preamble_bytes = 32;
constexpr std::size_t frame_bytes = 32;
constexpr std::size_t entries_per_page = 1024;
constexpr std::size_t end_record_bytes = frame_bytes + 24;
constexpr std::size_t most_chain_length = 512;

using Id = Hash128;
using Payload = std::vector<std::uint8_t>;

/// A place in a snapshot, to name in errors.
struct Position {
  const std::string& file;
  std::uint64_t offset = 0;

  [[noreturn]] void damaged(const std::string& what) const;
  void require(bool condition, const char* what) const {
    if (!condition) {
      damaged(what);
    }
  }
};

bool starts_like_snapshot(Bytes start);
struct Preamble {
  Id id{};
  std::uint32_t version = plain_version;
};

Payload encode_preamble(const Preamble& preamble);
/// `start` is what the file has of its first 32 bytes.
Preamble decode_preamble(Bytes start, const std::string& file);

enum class RecordType : std::uint32_t {
  header = 0x44414548,     // "HEAD"
  chunk = 0x41544144,      // "DATA"
  index = 0x58444e49,      // "INDX"
  patch = 0x48435450,      // "PTCH"
  filler = 0x4c4c4946,     // "FILL"
  directory = 0x53524944,  // "DIRS"
  end = 0x4c494154,        // "TAIL"
};

struct Frame {
  RecordType type;
  std::uint32_t payload_bytes;
  std::uint64_t payload_checksum;
};

void encode_frame(const Frame& frame, const Id& id, std::uint64_t offset, MutableBytes into);
/// Checks that the frame is whole, is in its place, and states a length within the limit for its type.
Frame decode_frame(Bytes bytes, const Id& id, Position position);
void check_payload(const Frame& frame, Bytes payload, Position position);

struct Header {
  Traits source;  ///< Its info, block size, metadata format, first LBA and Identify pages.
  std::uint64_t created_unix_seconds = 0;
  Id parent_id{};
  std::string parent_path;

  bool has_parent() const { return parent_id != Id{}; }
  std::uint64_t size_bytes() const { return source.info.size_bytes.value(); }
  std::uint64_t chunk_count() const { return divide_up(size_bytes(), chunk_bytes); }
  Range chunk_range(std::uint64_t chunk) const {
    return {chunk * chunk_bytes, std::min((chunk + 1) * chunk_bytes, size_bytes())};
  }
};

Payload encode_header(const Header& header);
Header decode_header(Bytes payload, Position position);
/// Whether one's chunks can stand in for the other's.
bool same_geometry(const Traits& a, const Traits& b);

struct IndexEntry {
  std::uint64_t chunk = 0;
  std::uint64_t offset = 0;  ///< Of its record.
  Hash128 hash{};            ///< All zero for a chunk that has become empty.

  bool is_empty() const { return hash == Hash128{}; }
};

struct PageEntry {
  std::uint64_t first_chunk = 0;
  std::uint64_t offset = 0;
};

struct EndMark {
  std::uint64_t directory_offset = 0;
  std::uint64_t chunk_count = 0;
  std::uint64_t data_bytes = 0;
};

std::vector<IndexEntry> decode_index(Bytes payload, Position position);
std::vector<PageEntry> decode_directory(Bytes payload, Position position);
EndMark decode_end(Bytes payload, Position position);

/// Builds the index records as chunks go by. A reader of a stream builds them too, to check what it is sent.
class IndexBuilder {
 public:
  void add(const IndexEntry& entry, std::uint64_t data_bytes);
  bool page_is_full() const;
  bool page_is_empty() const { return page_.empty(); }
  /// The payload of the index record that goes at `offset`.
  Payload take_page(std::uint64_t offset);
  const Payload& directory() const { return directory_; }
  Payload end_mark(std::uint64_t directory_offset) const;

 private:
  Payload page_;
  Payload directory_;
  std::uint64_t chunk_count_ = 0;
  std::uint64_t data_bytes_ = 0;
};

}  // namespace nvmeext::snapshots
