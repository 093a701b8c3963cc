#pragma once

#include <deque>
#include <map>

#include "snapshot/layer.hpp"

namespace nvmeext::snapshots {

/// The records that make up one chunk, oldest first. Only the first may be whole.
class History {
 public:
  struct Step {
    const Layer* layer;
    IndexEntry entry;
  };

  /// From these layers, which come newest first.
  History(std::deque<Layer>& layers, std::uint64_t chunk);

  const std::vector<Step>& steps() const { return steps_; }
  bool starts_whole() const { return !steps_.empty() && steps_.front().entry.is_whole(); }
  /// Of the chunk's content: zeros if it is empty, and `unknown_hash` if no record says.
  Hash128 hash() const { return steps_.empty() ? Hash128{} : steps_.back().entry.hash; }
  /// The cost of reading the records that are not whole, in bytes.
  std::uint64_t patch_cost() const;

  /// Fills the whole chunk, starting from a blank one. Returns the ranges that the records cover.
  std::vector<Range> read(const ChunkView& into) const;

 private:
  std::vector<Step> steps_;
};

/// What reading a record that holds this much data costs, in bytes.
constexpr std::uint64_t cost_of_patch(std::uint64_t data_bytes) { return data_bytes + 128; }

/// The last record of the first chunk, from this one on, that has any in these layers.
std::optional<IndexEntry> last_entry_from(std::deque<Layer>& layers, std::uint64_t chunk);

/// Where a child in `directory` finds its parent. No file may be there.
std::string find_parent(const Header& child, const std::string& directory);
/// What a child in `directory` records as the path of this parent.
std::string path_to_parent(const std::string& parent, const std::string& directory);

/// A snapshot and its ancestors, newest first. While it is open, no prune runs in their folders.
class Chain {
 public:
  /// Adds a file, and then its parents. `parent` says where the first of those is, if not as recorded.
  /// It reads no index page, so its time does not depend on the size of the source.
  void open(const std::string& path, const std::string& parent, Monitor& monitor);
  /// Adds the parents of a snapshot that is read some other way, and lies in `directory`.
  void open_parents(const Header& child, const std::string& child_name, const std::string& directory,
                    const std::string& parent, Monitor& monitor);
  /// Keeps pruning out of the folder of this file too.
  void lock_folder_of(const std::string& path, Monitor& monitor);
  void check_indexes(Monitor& monitor);

  std::deque<Layer>& layers() { return layers_; }
  std::vector<Footprint> footprints() const;

  /// The first chunk from this one on that may hold data.
  std::optional<std::uint64_t> data_from(std::uint64_t chunk);
  History history(std::uint64_t chunk) { return {layers_, chunk}; }

 private:
  Layer& add_layer(const std::string& path, Monitor& monitor);

  std::map<std::string, File> locks_;  ///< By folder.
  std::deque<Layer> layers_;
  bool has_outer_child_ = false;  ///< Whether the newest layer is itself a parent.
};

}  // namespace nvmeext::snapshots
