#pragma once

#include <string>

#include "base/file.hpp"
#include "base/monitor.hpp"

namespace nvmeext {

/// How long an image's file must be to hold what `qemu-img map` does not show: its tables, and data that is
/// compressed or has no map. QEMU takes a table past the end for an empty one. 0 for the formats whose
/// drivers notice by themselves. Only for a file that QEMU has opened, which checks the header's limits.
std::uint64_t end_of_tables(const File& file, const std::string& format, Monitor& monitor);

}  // namespace nvmeext
