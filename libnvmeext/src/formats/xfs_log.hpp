#pragma once

#include "formats/area.hpp"

namespace nvmeext::formats {

/// A Doubt unless the last thing written to an XFS log is a whole unmount record. Nothing else shows a crash.
void require_clean_xfs_log(const Area& log, Bytes uuid);

}  // namespace nvmeext::formats
