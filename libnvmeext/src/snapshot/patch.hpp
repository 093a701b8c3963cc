// The payload of a patch record: ranges of one chunk, and what they hold from now on.
#pragma once

#include <functional>

#include "copy/blocks.hpp"
#include "snapshot/chunk.hpp"

namespace nvmeext::snapshots {

/// What comes before the payload of a chunk record.
Payload encode_patch_prefix(const std::vector<Range>& covered, const Layout& layout);
std::size_t patch_prefix_bound(const Layout& layout);

struct PatchHead {
  std::uint64_t chunk = 0;
  std::vector<Range> covered;  ///< Never empty.
  std::size_t prefix_bytes = 0;
};

PatchHead decode_patch_head(Bytes payload, const Header& header, Position position);

/// Calls `visit` with the data and the metadata of each covered range, once the content has passed its hash.
void decode_patch(Bytes payload, const Header& header, Position position,
                  const std::function<void(Range, Bytes, Bytes)>& visit);

}  // namespace nvmeext::snapshots
