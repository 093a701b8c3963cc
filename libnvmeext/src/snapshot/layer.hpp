#pragma once

#include <array>
#include <mutex>
#include <optional>

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "snapshot/change.hpp"

namespace nvmeext::snapshots {

/// Reads only the start of a snapshot file.
Header read_header(const File& file);

/// One snapshot file, read in any order through its indexes. Callable from several threads at once.
class Layer {
 public:
  /// Checks the header, the end mark and the directory, and reads nothing else.
  Layer(const std::string& path, Monitor& monitor);
  Layer(File file, Monitor& monitor);

  const File& file() const { return file_; }
  const Id& id() const { return header_.id; }
  const Header& header() const { return header_; }
  const EndMark& end_mark() const { return end_; }
  /// The ranges that could not be read when it was taken. Those of its parents do not count.
  std::vector<Range> lost() const;

  /// Comes before the rest. The second version has no index of its patches, so they are all read here.
  void find_patches(Monitor& monitor);
  /// Checks every index page, and the records of empty chunks, which nothing else reads.
  void check_index(Monitor& monitor);

  /// The last record of the first chunk, from this one on, that has any.
  std::optional<IndexEntry> last_entry_from(std::uint64_t chunk);
  /// All records of a chunk, in the order in which they apply.
  std::vector<IndexEntry> entries_of(std::uint64_t chunk);
  Change read_change(const IndexEntry& entry) const;

 private:
  struct Page {
    std::size_t number = SIZE_MAX;
    std::vector<IndexEntry> entries;
  };

  struct Index {
    RecordType type;
    std::uint64_t entry_count = 0;
    std::vector<PageEntry> pages;
    /// The last three used: the map runs ahead, and the reads in flight may lie on both sides of a boundary.
    std::array<Page, 3> cache;
    /// In the place of pages in the file.
    std::vector<IndexEntry> found;
  };

  Payload read_record(std::uint64_t offset, RecordType type, std::uint32_t known_bytes = 0) const;
  std::vector<IndexEntry> read_page(const Index& index, std::size_t number) const;
  const std::vector<IndexEntry>& cached_page(Index& index, std::size_t number) const;
  /// Shows the entries from `chunk` on, for as long as `visit` returns true.
  template <typename Visit>
  void walk(Index& index, std::uint64_t chunk, Visit visit);

  File file_;
  Header header_;
  EndMark end_;
  std::vector<PageEntry> lost_pages_;
  std::mutex mutex_;
  Index chunks_{RecordType::index};
  Index patches_{RecordType::patch_index};
};

}  // namespace nvmeext::snapshots
