#pragma once

#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "base/json.hpp"

namespace nvmeext {

/// As schemas/partition.json describes each.
Json to_json(const std::vector<PartitionUse>& partitions);

}  // namespace nvmeext
