// The owners of blocks in a mounted file system, of which only the kernel knows the present state.
#pragma once

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "formats/claims.hpp"
#include "host/mounts.hpp"

namespace nvmeext {

/// The mount that shows most of the file system on a block device, by the device's directory in sysfs.
std::optional<Mount> best_mount(const std::string& directory);
bool can_ask_kernel(const Mount& mount);

/// Returns what to say of the bytes that are left without a claim.
std::string find_mounted_owners(const Mount& mount, const std::string& directory, formats::Claims& claims,
                                Monitor& monitor);

/// `top` is any folder of the file system, and `device` the block device that the claims count in.
void find_btrfs_owners(const File& top, const File& device, formats::Claims& claims, Monitor& monitor);

}  // namespace nvmeext
