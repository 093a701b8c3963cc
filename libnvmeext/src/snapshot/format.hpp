// The bytes of a snapshot file, as docs/formats.md describes them. No I/O happens here.
#pragma once

#include <string>
#include <vector>

#include "base/hash.hpp"
#include "base/range.hpp"
#include "copy/blocks.hpp"

namespace nvmeext::snapshots {

/// A full snapshot that needs nothing more is of the first version, which every release reads.
constexpr std::uint32_t plain_version = 1;
/// It has patches without an index, and is written only for a standby through a pipe.
constexpr std::uint32_t rounds_version = 2;
constexpr std::uint32_t indexed_version = 3;
constexpr std::uint64_t chunk_bytes = mib;
constexpr std::size_t preamble_bytes = 32;
constexpr std::size_t frame_bytes = 32;
constexpr std::size_t entries_per_page = 1024;
constexpr std::size_t most_directory_bytes = 16 * mib;
constexpr std::size_t most_chain_length = 512;

using Id = Hash128;
using Payload = std::vector<std::uint8_t>;

template <typename T>
void append(Payload& payload, std::uint64_t value) {
  payload.resize(payload.size() + sizeof(T));
  store_le<T>(payload, payload.size() - sizeof(T), static_cast<T>(value));
}

inline void append(Payload& payload, Bytes bytes) {
  payload.insert(payload.end(), bytes.begin(), bytes.end());
}
Hash128 load_hash(Bytes bytes, std::size_t offset);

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
  header = 0x44414548,       // "HEAD"
  difference = 0x46464944,   // "DIFF"
  patch_index = 0x58444950,  // "PIDX"
  lost = 0x54534f4c,         // "LOST"
  chunk = 0x41544144,        // "DATA"
  index = 0x58444e49,        // "INDX"
  patch = 0x48435450,        // "PTCH"
  filler = 0x4c4c4946,       // "FILL"
  directory = 0x53524944,    // "DIRS"
  end = 0x4c494154,          // "TAIL"
};

struct Frame {
  RecordType type;
  std::uint32_t payload_bytes;
  std::uint64_t payload_checksum;
};

/// 0 for a type that is not known.
std::size_t payload_limit(RecordType type);
Frame frame_of(RecordType type, Bytes payload);
void encode_frame(const Frame& frame, const Id& id, std::uint64_t offset, MutableBytes into);
/// Checks that the frame is whole, is in its place, and states a length within the limit for its type.
Frame decode_frame(Bytes bytes, const Id& id, Position position);
void check_payload(const Frame& frame, Bytes payload, Position position);

struct Header {
  Traits source;  ///< Its info, block size, metadata format, first LBA and Identify pages.
  std::uint64_t created_unix_seconds = 0;
  Id parent_id{};
  std::string parent_path;

  // These two are stored in the preamble.
  Id id{};
  std::uint32_t version = plain_version;

  // Only the third version stores the rest.
  std::uint32_t created_nanoseconds = 0;
  /// How many ancestors it has had. Merging leaves it as it is.
  std::uint64_t generation = 0;
  bool has_rounds = false;
  bool may_have_lost = false;  ///< Whether a list of lost blocks may follow.
  /// Whether only a list of changes was read, and the rest of the source was taken to equal the parent.
  bool read_changes_only = false;
  /// The name of the way in which the source was mapped, which decides what counts as blank.
  std::string allocation;

  /// The units of its records, whatever the source's I/O needs.
  Layout layout() const;
  bool has_parent() const { return parent_id != Id{}; }
  std::uint64_t size_bytes() const { return source.info.size_bytes.value(); }
  std::uint64_t chunk_count() const { return divide_up(size_bytes(), chunk_bytes); }
  Range chunk_range(std::uint64_t chunk) const {
    return {chunk * chunk_bytes, std::min((chunk + 1) * chunk_bytes, size_bytes())};
  }
};

Payload encode_header(const Header& header);
Header decode_header(Bytes payload, const Preamble& preamble, Position position);
/// Whether one's chunks can stand in for the other's.
bool same_geometry(const Traits& a, const Traits& b);

}  // namespace nvmeext::snapshots
