#include "snapshot/patch.hpp"

namespace nvmeext::snapshots {

Payload encode_patch_prefix(const std::vector<Range>& covered, const Layout& layout) {
  Payload prefix = run_table(covered, layout.granule);
  prefix.insert(prefix.begin(), 4, 0);
  store_le<std::uint32_t>(prefix, 0, static_cast<std::uint32_t>(covered.size()));
  return prefix;
}

std::size_t patch_prefix_bound(const Layout& layout) { return 4 + 4 * chunk_bytes / layout.granule; }

PatchHead decode_patch_head(Bytes payload, const Header& header, Position position) {
  position.require(payload.size() >= 4, "a patch is too short");
  const std::size_t table_bytes = std::size_t{4} * load_le<std::uint32_t>(payload, 0);
  position.require(table_bytes != 0 && table_bytes <= payload.size() - 4,
                   "a patch covers nothing, or is too short");
  const ChunkHead inner = decode_chunk_head(payload.subspan(4 + table_bytes), header, position);
  PatchHead head{inner.chunk,
                 normalized(decode_runs(payload.subspan(4, table_bytes), inner.chunk, header, position)),
                 4 + table_bytes};
  position.require(without(inner.runs, head.covered).empty(), "a patch has data outside what it covers");
  return head;
}

void decode_patch(Bytes payload, const Header& header, Position position,
                  const std::function<void(Range, Bytes, Bytes)>& visit) {
  const PatchHead head = decode_patch_head(payload, header, position);
  const Layout layout = layout_for(header.source, true);
  const Range hull{head.covered.front().begin, head.covered.back().end};
  Payload memory(hull.size() + layout.metadata_bytes(hull.size()));
  const Blocks blocks(layout, hull, memory);
  decode_chunk(payload.subspan(head.prefix_bytes), header, position, blocks.data(hull), blocks.metadata(hull),
               hull);
  for (const Range range : head.covered) {
    visit(range, blocks.data(range), blocks.metadata(range));
  }
}

}  // namespace nvmeext::snapshots
