#pragma once

#include "snapshot/chain.hpp"

namespace nvmeext::snapshots {

/// Writes to `file` one snapshot that does the work of `layers`: a child and its nearest ancestors, newest
/// first. It has the child's ID, time and source, and the parent of the oldest, at `parent_path`. It is
/// flushed, read back and compared with the layers, so it can take their place.
void merge(std::deque<Layer>& layers, const std::string& parent_path, const File& file, Monitor& monitor);

}  // namespace nvmeext::snapshots
