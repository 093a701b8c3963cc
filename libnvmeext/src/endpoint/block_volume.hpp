#pragma once

#include "base/monitor.hpp"
#include "endpoint/file_volume.hpp"

namespace nvmeext {

/// Any block device. On an NVMe namespace or a partition of one, passthrough adds the drive's map, its
/// zeroing and its metadata. A destination is held O_EXCL. `name` is what the user called it.
std::unique_ptr<Volume> open_block_device(const std::string& path, const std::string& name, Access access,
                                          Monitor& monitor);

}  // namespace nvmeext
