// What a plan makes of a disk's content, for people.
#pragma once

#include <nvmeext/allocation/allocation.hpp>

#include "console.hpp"

namespace nvmeext::cli {

void print_partitions(const std::vector<PartitionUse>& partitions, Console& console);

}  // namespace nvmeext::cli
