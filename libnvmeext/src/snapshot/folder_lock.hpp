#pragma once

#include "base/file.hpp"
#include "base/monitor.hpp"

namespace nvmeext::snapshots {

// Pruning replaces and removes files, so it excludes every other use of a folder's snapshots. Each lock lasts
// as long as the File that is returned.

/// Waits until no prune is running there. A folder that cannot be opened or locked gives an empty File.
File lock_for_use(const std::string& folder, Monitor& monitor);
/// Refuses if the folder's snapshots are in use.
File lock_for_pruning(const std::string& folder, Monitor& monitor);

}  // namespace nvmeext::snapshots
