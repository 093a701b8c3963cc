// From the name that a user gives to an open endpoint.
#pragma once

#include <array>

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "endpoint/file_volume.hpp"

namespace nvmeext {

/// QEMU's formats that can be read, and the first `creatable_image_formats` of them also written.
inline constexpr std::array image_formats{"qcow2", "vmdk",      "vdi", "vhdx",  "vpc",  "qed",
                                          "qcow",  "parallels", "dmg", "bochs", "cloop"};
constexpr std::size_t creatable_image_formats = 8;

/// Whether the endpoint has one of those formats, or claims to.
inline bool is_image(const Endpoint& endpoint) {
  return !endpoint.format.empty() && endpoint.format != "raw";
}
/// For a stream, which can have no other format.
void require_raw(const Endpoint& endpoint);

/// Whether the endpoint is "-", a FIFO or /dev/null.
bool is_stream(const Endpoint& endpoint);
/// Refuses a terminal.
File open_stream(const Endpoint& endpoint, Access access);

/// Anything that exists and can be read in any order, but for snapshots. A destination that is in use or
/// write-protected is refused. `finest_bytes` is for open_file().
std::unique_ptr<Volume> open_volume(const Endpoint& endpoint, Access access, Monitor& monitor,
                                    std::uint64_t finest_bytes = 0);

/// Whether the endpoint is a file, or the place for one.
bool is_file(const Endpoint& endpoint);
/// Refuses a path where no file should be made: in /dev, or over one that is in use or write-protected.
void check_file_destination(const std::string& path);
/// A file or image that is made afresh. See create_file().
std::unique_ptr<Volume> create_volume(const Endpoint& endpoint, const Building& building, Monitor& monitor);

}  // namespace nvmeext
