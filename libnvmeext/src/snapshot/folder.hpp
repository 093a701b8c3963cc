// The snapshots of a folder, and how they depend on each other.
#pragma once

#include "snapshot/layer.hpp"

namespace nvmeext::snapshots {

/// What one file says about itself.
struct Summary {
  Header header;
  EndMark end;
  std::vector<Range> lost;
  struct stat status {};

  std::uint64_t file_bytes() const { return static_cast<std::uint64_t>(status.st_size); }
};

Summary summarize(const Layer& layer);

struct Listed : Summary {
  std::string file;      ///< The folder's name, and then its own.
  bool is_link = false;  ///< It is a symbolic link to a snapshot in another folder.
  /// The real path of its parent; empty if it has none, or if that is not where it should be.
  std::string parent_file;
  std::optional<std::size_t> parent;  ///< The parent's place in the list, if it is there.
  std::string broken;                 ///< Why it cannot be restored; empty if its chain is whole.
  std::vector<Id> ancestor_ids;       ///< As far as they are known, in whatever folder they lie.
};

struct DamagedFile {
  std::string file;
  std::string message;
};

struct Folder {
  /// Oldest first, and every child after its parent, whatever the clock said.
  std::vector<Listed> snapshots;
  /// Files that start like a snapshot but do not open, and files that cannot be read at all.
  std::vector<DamagedFile> damaged;
  /// What a merge had written when it was killed.
  std::vector<std::string> leftovers;
};

/// Reads headers and end marks, and no data.
Folder list_folder(const std::string& folder, Monitor& monitor);

/// If `file` is a snapshot that has children beside it, warns that overwriting it breaks them.
void warn_of_children(const std::string& file, Monitor& monitor);

}  // namespace nvmeext::snapshots
