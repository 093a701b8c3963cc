#include <nlohmann/json.hpp>

#include "owners/owners.hpp"

namespace nvmeext {
namespace {

const char* kind_name(OwnerKind kind) {
  switch (kind) {
    case OwnerKind::file: return "file";
    case OwnerKind::directory: return "directory";
    case OwnerKind::metadata: return "metadata";
    case OwnerKind::free: return "free";
    case OwnerKind::unknown: break;
  }
  return "unknown";
}

}  // namespace

Json to_json(const Owner& owner, std::uint32_t block_size) {
  const Extent extent = to_extent(owner.range, block_size);
  Json entry{{"slba", extent.slba}, {"blocks", extent.blocks}, {"kind", kind_name(owner.kind)}};
  if (owner.partition != 0) {
    entry["partition"] = owner.partition;
  }
  for (const auto& [key, text] : {std::pair{"volume", &owner.volume},
                                  {"filesystem", &owner.filesystem},
                                  {"mountpoint", &owner.mountpoint},
                                  {"path", &owner.path},
                                  {"detail", &owner.detail}}) {
    if (!text->empty()) {
      entry[key] = *text;
    }
  }
  if (owner.inode) {
    entry["inode"] = *owner.inode;
  }
  if (owner.file_offset) {
    entry["file_offset"] = *owner.file_offset;
  }
  return entry;
}

Json extents_with_owners(const std::vector<Range>& ranges, const std::vector<Owner>& owners,
                         std::uint32_t block_size) {
  Json extents = Json::array();
  for (const Range range : ranges) {
    const Extent extent = to_extent(range, block_size);
    extents.push_back({{"slba", extent.slba}, {"blocks", extent.blocks}, {"owners", Json::array()}});
  }
  for (const Owner& owner : owners) {
    auto range = std::partition_point(ranges.begin(), ranges.end(),
                                      [&](Range each) { return each.end <= owner.range.begin; });
    for (; range != ranges.end() && range->begin < owner.range.end; ++range) {
      Owner part = owner;
      static_cast<formats::Claim&>(part) = owner.within(*range);
      extents[static_cast<std::size_t>(range - ranges.begin())]["owners"].push_back(
          to_json(part, block_size));
    }
  }
  return extents;
}

}  // namespace nvmeext
