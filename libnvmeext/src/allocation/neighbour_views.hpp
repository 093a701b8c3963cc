#pragma once

#include "formats/format.hpp"

namespace nvmeext {

/// If the view's name is the node of a partition or of a mapped volume, adds the rest of its disk.
DiskView with_neighbours(DiskView disk);

}  // namespace nvmeext
