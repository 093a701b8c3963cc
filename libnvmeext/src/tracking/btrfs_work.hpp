#pragma once

#include <vector>

#include "base/file.hpp"
#include "tracking/obstacles.hpp"

namespace nvmeext {

/// A scrub, a balance and the like count as one long write. A freeze waits for their end, and shuts out all
/// other writers meanwhile. Gives those that are running on these file systems.
std::vector<Obstacle> running_btrfs_work(const std::vector<File>& folders);

}  // namespace nvmeext
