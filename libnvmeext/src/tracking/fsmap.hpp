#pragma once

#include <functional>

#include "base/file.hpp"

namespace nvmeext {

/// Asks a mounted file system, by FS_IOC_GETFSMAP, for what is free on its data device. One that cannot say
/// gives nothing, or only a part. `visit` runs on another thread, while the caller waits.
void for_each_free_range(const File& folder, const std::function<void(Range)>& visit);

}  // namespace nvmeext
