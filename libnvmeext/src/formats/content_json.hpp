#pragma once

#include <vector>

#include <nvmeext/allocation/allocation.hpp>

#include "base/json.hpp"
#include "formats/holdings.hpp"

namespace nvmeext {

/// As schemas/partition.json describes each.
Json to_json(const std::vector<PartitionUse>& partitions);
Json to_json(const std::vector<Holding>& holdings);

}  // namespace nvmeext
