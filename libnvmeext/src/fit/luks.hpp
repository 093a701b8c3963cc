#pragma once

#include "fit/fitting.hpp"

namespace nvmeext {

/// A LUKS2 volume reaches to the end of its device, and cannot be opened unless that is the end of one of its
/// own sectors. A warning if `source` is such a volume and would not open on the destination; otherwise "".
std::string luks_size_warning(const DiskView& source, const Shape& destination);

}  // namespace nvmeext
