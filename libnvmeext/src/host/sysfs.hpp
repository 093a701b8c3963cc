#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace nvmeext::sysfs {

/// An attribute without the space around it; nothing if it cannot be read.
std::optional<std::string> read_text(const std::string& path);
std::optional<std::uint64_t> read_number(const std::string& path);
void write_text(const std::string& path, const std::string& value);

/// The names in a directory, ordered as people count (nvme2 before nvme10); none if it cannot be read.
std::vector<std::string> list(const std::string& directory);

/// The directory of a block device, with symlinks resolved; "" if sysfs has none.
std::string block_directory(dev_t device);
/// The same for the block or character device that `status` describes.
std::string device_directory(const struct stat& status);

/// The device number in a directory's `dev` attribute.
std::optional<dev_t> device_number(const std::string& directory);

/// The node under /dev for a device's directory; "" if it is missing, or is another device's.
std::string node_path(const std::string& directory);

}  // namespace nvmeext::sysfs
