#pragma once

#include <deque>

#include "snapshot/layer.hpp"

namespace nvmeext::snapshots {

/// A snapshot and its ancestors, newest first. For each chunk, the newest file that stores it counts,
/// with the patches of that file and the newer ones.
class Chain {
 public:
  /// Adds a file, and then its parents. `parent` says where the first of those is, if not as recorded.
  void open(const std::string& path, const std::string& parent, Monitor& monitor);
  /// Adds the parents of a snapshot that is read some other way, and lies in `directory`.
  void open_parents(const Header& child, const std::string& child_name, const std::string& directory,
                    const std::string& parent, Monitor& monitor);

  std::deque<Layer>& layers() { return layers_; }
  std::vector<Footprint> footprints() const;

  /// The first chunk from this one on that may hold data. One with patches has a hash that no content has.
  std::optional<IndexEntry> data_from(std::uint64_t chunk);
  void read_chunk(std::uint64_t chunk, MutableBytes data, MutableBytes metadata);

 private:
  std::deque<Layer> layers_;
  bool has_outer_child_ = false;  ///< Whether the newest layer is itself a parent.
};

}  // namespace nvmeext::snapshots
