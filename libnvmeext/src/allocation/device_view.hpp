#pragma once

#include <string>

#include "formats/format.hpp"

namespace nvmeext {

/// A block device of this host, by its directory in sysfs, read past its page cache. Fails if it cannot be
/// opened.
DiskView view_of_device(const std::string& directory);

}  // namespace nvmeext
