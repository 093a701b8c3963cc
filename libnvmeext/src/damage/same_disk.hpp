#pragma once

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// Refuses a backup unless it shows that it was taken of this disk, where the disk has `lost` blocks. A
/// serial number would not do: a disk outlives its drive when it is cloned, and a drive its disk when it is
/// formatted.
void require_same_disk(Source& disk, const std::vector<Range>& lost, Source& backup, Monitor& monitor);

}  // namespace nvmeext
