#pragma once

#include "report/results.hpp"
#include "snapshot/folder.hpp"

namespace nvmeext {

FullSnapshotInfo info_of(const snapshots::Summary& summary);

}  // namespace nvmeext
