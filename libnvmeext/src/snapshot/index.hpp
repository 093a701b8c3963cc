// The records that say where the others are: INDX, PIDX, DIRS and TAIL. LOST is paged in the same way.
#pragma once

#include "snapshot/format.hpp"

namespace nvmeext::snapshots {

/// No content has this hash.
constexpr Hash128 unknown_hash{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
                               0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

/// Describes a DATA, DIFF or PTCH record.
struct IndexEntry {
  std::uint64_t chunk = 0;
  std::uint64_t offset = 0;  ///< Of its record.
  /// Of the whole chunk, once the record is applied. All zero for a chunk that has become empty.
  Hash128 hash{};
  RecordType type = RecordType::chunk;
  // The index of the first two versions lacks these, and they are then 0.
  std::uint32_t payload_bytes = 0;
  std::uint32_t data_bytes = 0;

  bool is_empty() const { return hash == Hash128{}; }
  /// Whether it replaces all that earlier records gave the chunk.
  bool is_whole() const { return type == RecordType::chunk; }
};

struct PageEntry {
  std::uint64_t first_chunk = 0;
  std::uint64_t offset = 0;
};

struct EndMark {
  std::uint64_t directory_offset = 0;
  std::uint64_t chunk_count = 0;
  std::uint64_t data_bytes = 0;
  std::uint64_t patch_count = 0;
  std::uint64_t lost_count = 0;
};

/// The pages of each kind.
struct Directory {
  std::vector<PageEntry> chunks;
  std::vector<PageEntry> patches;
  std::vector<PageEntry> lost;
};

/// With its frame.
constexpr std::size_t end_record_bytes(std::uint32_t version) {
  return frame_bytes + (version == indexed_version ? 40 : 24);
}

/// `type` is that of the page.
std::vector<IndexEntry> decode_index(Bytes payload, RecordType type, std::uint32_t version,
                                     Position position);
Directory decode_directory(Bytes payload, const EndMark& end, Position position);
EndMark decode_end(Bytes payload, std::uint32_t version, Position position);

Payload encode_lost(std::span<const Range> ranges);
/// Adds a page's ranges to those of the pages before it.
void decode_lost(Bytes payload, const Header& header, Position position, std::vector<Range>& ranges);

/// Builds the index records as chunks go by. A reader of a stream builds them too, to check what it is sent.
/// Each `offset` is where the record goes.
class IndexBuilder {
 public:
  explicit IndexBuilder(std::uint32_t version) : version_(version) {}

  void add(const IndexEntry& entry);
  bool page_is_full() const { return page_.size() == entries_per_page; }
  bool page_is_empty() const { return page_.empty(); }
  Payload take_page(std::uint64_t offset);

  /// These come after the last patch.
  bool has_patch_page() const { return patches_taken_ < patches_.size(); }
  Payload take_patch_page(std::uint64_t offset);
  void add_lost_page(std::uint64_t offset, std::span<const Range> ranges);

  const Payload& directory() const { return directory_; }
  Payload end_mark(std::uint64_t directory_offset) const;

 private:
  Payload encode_page(std::span<const IndexEntry> entries, std::uint64_t offset);
  void add_to_directory(std::uint64_t first_chunk, std::uint64_t offset);

  std::uint32_t version_;
  std::vector<IndexEntry> page_;
  std::vector<IndexEntry> patches_;
  std::size_t patches_taken_ = 0;
  Payload directory_;
  EndMark totals_;
};

}  // namespace nvmeext::snapshots
