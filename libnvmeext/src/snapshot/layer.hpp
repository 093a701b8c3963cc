#pragma once

#include <array>
#include <mutex>
#include <optional>

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "snapshot/chunk.hpp"

namespace nvmeext::snapshots {

/// One snapshot file, read in any order through its index. Callable from several threads at once.
class Layer {
 public:
  /// Checks the header, the end mark and the directory.
  Layer(const std::string& path, Monitor& monitor);

  const File& file() const { return file_; }
  const Id& id() const { return preamble_.id; }
  std::uint32_t version() const { return preamble_.version; }
  const Header& header() const { return header_; }
  const EndMark& end_mark() const { return end_; }

  /// Checks every index page, and the records of empty chunks, which nothing else reads. Finds and checks the
  /// patches.
  void check_index(Monitor& monitor);
  /// The first entry for `chunk` or a later one.
  std::optional<IndexEntry> entry_from(std::uint64_t chunk);
  void read_chunk(const IndexEntry& entry, MutableBytes data, MutableBytes metadata) const;

  /// The first chunk from this one on that has patches.
  std::optional<std::uint64_t> patched_from(std::uint64_t chunk) const;
  /// Applies a chunk's patches, in order, to its whole range. `metadata` may be empty.
  void patch_chunk(std::uint64_t chunk, MutableBytes data, MutableBytes metadata) const;

 private:
  struct Page {
    std::size_t number = SIZE_MAX;
    std::vector<IndexEntry> entries;
  };

  Payload read(std::uint64_t offset, std::size_t size_bytes) const;
  Payload read_record(std::uint64_t offset, RecordType type) const;
  void find_patches(Monitor& monitor);
  Payload read_chunk_record(const IndexEntry& entry) const;
  std::vector<IndexEntry> read_page(std::size_t number) const;
  const std::vector<IndexEntry>& cached_page(std::size_t number);

  File file_;
  Preamble preamble_;
  Header header_;
  EndMark end_;
  std::vector<PageEntry> directory_;
  std::vector<std::pair<std::uint64_t, std::uint64_t>>
      patches_;  ///< The chunk and the offset of each, sorted.
  std::mutex mutex_;
  /// The last two used: the map runs ahead of the reads.
  std::array<Page, 2> cache_;
};

}  // namespace nvmeext::snapshots
