#include "formats/content_json.hpp"

#include <nlohmann/json.hpp>

namespace nvmeext {

Json to_json(const std::vector<PartitionUse>& partitions) {
  Json array = Json::array();
  for (const PartitionUse& use : partitions) {
    array.push_back({{"number", use.number},
                     {"offset_bytes", use.offset_bytes},
                     {"size_bytes", use.size_bytes},
                     {"type", use.type},
                     {"used_bytes", use.used_bytes},
                     {"whole_reason", use.whole_reason},
                     {"name", use.name},
                     {"layers", to_json(use.layers)}});
  }
  return array;
}

}  // namespace nvmeext
