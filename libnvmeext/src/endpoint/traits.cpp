#include "endpoint/traits.hpp"

#include <array>

namespace nvmeext {
namespace {

constexpr std::array type_names{"namespace", "partition", "block-device", "file",
                                "image",     "nbd",       "stream",       "snapshot"};

}  // namespace

std::vector<Footprint> storage_written(const Traits& traits) {
  std::vector<Footprint> all{traits.footprint};
  all.insert(all.end(), traits.also_writes.begin(), traits.also_writes.end());
  return all;
}

std::vector<Footprint> storage_read(const Traits& traits) {
  std::vector<Footprint> all = storage_written(traits);
  all.insert(all.end(), traits.also_reads.begin(), traits.also_reads.end());
  return all;
}

void set_type(EndpointInfo& info, EndpointType type) {
  info.type = type;
  info.kind = type_names.at(static_cast<std::size_t>(type));
}

void set_type(EndpointInfo& info, const std::string& kind) {
  info.kind = kind;
  if (const auto* found = std::find(type_names.begin(), type_names.end(), kind); found != type_names.end()) {
    info.type = static_cast<EndpointType>(found - type_names.begin());
  }
}

EndpointInfo endpoint_info(const std::string& name, EndpointType type) {
  EndpointInfo info{.name = name};
  set_type(info, type);
  return info;
}

}  // namespace nvmeext
