#include <nlohmann/json.hpp>

#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "base/json.hpp"

namespace nvmeext {

ParsedMap parse_json_map(const std::string& text, const std::string& name) {
  const auto number = [&](const Json& object, const char* key) {
    if (!object.contains(key) || !object[key].is_number_unsigned() || object[key] > std::uint64_t{1} << 62U) {
      fail(ErrorKind::usage, "the map {} lacks a whole number \"{}\" where 'nvmeext map --json' has one",
           name, key);
    }
    return object[key].get<std::uint64_t>();
  };
  // The extents are taken out as they are parsed: as a tree they would need 20 times the memory.
  std::vector<Extent> extents;
  bool in_extents = false;
  const auto take = [&](int depth, Json::parse_event_t event, const Json& value) {
    if (depth > 8) {
      fail(ErrorKind::usage, "the map {} is nested too deeply", name);
    }
    if (depth == 1 && event == Json::parse_event_t::key) {
      in_extents = value == "extents";
    }
    if (in_extents && depth == 2 && event == Json::parse_event_t::object_end) {
      extents.push_back({number(value, "slba"), number(value, "blocks")});
      return false;
    }
    return true;
  };
  Json document;
  try {
    document = Json::parse(text, take, true, true);
  } catch (const Json::exception& error) {
    fail(ErrorKind::usage, "the map {} is not valid JSON: {}", name, error.what());
  }
  if (document.contains("error")) {
    fail(ErrorKind::usage, "the map {} records an error, so it is not complete", name);
  }
  if (!document.contains("extents") || document["extents"] != Json::array()) {
    fail(ErrorKind::usage,
         "the map {} lacks the list \"extents\" of objects that 'nvmeext map --json' writes", name);
  }
  ParsedMap map{.size_bytes = number(document, "size_bytes")};
  const std::uint64_t block_size = number(document, "block_size");
  for (const Extent extent : extents) {
    if (block_size == 0 || extent.slba + extent.blocks > divide_up(map.size_bytes, block_size)) {
      fail(ErrorKind::usage, "the map {} has an extent at LBA {} that passes its own size", name,
           extent.slba);
    }
    map.ranges.push_back(
        {extent.slba * block_size, std::min((extent.slba + extent.blocks) * block_size, map.size_bytes)});
  }
  if (document.contains("extent_count") && number(document, "extent_count") != extents.size()) {
    map.warnings.push_back(fmt::format("{} says that it has {} extents, but has {}", name,
                                       number(document, "extent_count"), extents.size()));
  }
  map.ranges = normalized(std::move(map.ranges));
  return map;
}

}  // namespace nvmeext
