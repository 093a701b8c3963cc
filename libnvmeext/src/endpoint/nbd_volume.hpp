#pragma once

#include "base/monitor.hpp"
#include "endpoint/file_volume.hpp"

namespace nvmeext {

bool is_nbd_uri(const std::string& name);
std::unique_ptr<Volume> open_nbd(const std::string& uri, Access access, Monitor& monitor);

/// A disk image in one of QEMU's formats, through a qemu-nbd of our own.
std::unique_ptr<Volume> open_image(const std::string& path, const std::string& format, Access access,
                                   Monitor& monitor);
/// The same for an image that is made afresh, and takes the name `path` on commit(). See Building.
std::unique_ptr<Volume> create_image(const std::string& path, const std::string& format, bool lasting,
                                     Monitor& monitor);

}  // namespace nvmeext
