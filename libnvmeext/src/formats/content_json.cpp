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

Json to_json(const std::vector<Holding>& holdings) {
  Json array = Json::array();
  for (const Holding& holding : holdings) {
    array.push_back({{"number", holding.number},
                     {"name", holding.name},
                     {"size_bytes", holding.size_bytes},
                     {"type", holding.type},
                     {"label", holding.label},
                     {"layers", to_json(holding.layers)}});
  }
  return array;
}

}  // namespace nvmeext
