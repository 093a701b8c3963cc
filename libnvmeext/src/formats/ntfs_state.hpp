#pragma once

#include "formats/ntfs_mft.hpp"

namespace nvmeext::formats::ntfs {

/// A Doubt if the volume is dirty or hibernated, has a log to replay, or has shadow copies.
void require_clean(const Area& volume, const Mft& mft);

}  // namespace nvmeext::formats::ntfs
