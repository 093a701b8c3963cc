#include "endpoint/source.hpp"

#include "base/buffer.hpp"
#include "spec/status.hpp"

namespace nvmeext {

bool Source::is_aligned(std::uint64_t offset, Bytes data) const {
  const auto address = reinterpret_cast<std::uintptr_t>(data.data());
  return (offset | data.size()) % traits_.alignment == 0 && address % std::min(traits_.alignment, 4096U) == 0;
}

void Source::read(std::uint64_t offset, MutableBytes data, MutableBytes metadata) {
  if (is_aligned(offset, data)) {
    read_aligned(offset, data, metadata);
    return;
  }
  const Range whole = round_outward({offset, offset + data.size()}, traits_.alignment);
  const Buffer bounce(whole.size());
  read_aligned(whole.begin, bounce.bytes(), metadata);
  copy_bytes(bounce.bytes().subspan(offset - whole.begin, data.size()), data);
}

int Source::ring_fd_for(Range range) const {
  const bool aligned = (range.begin | range.end) % traits_.alignment == 0;
  return aligned && range.size() <= traits_.largest_ring_bytes ? traits_.ring_fd : -1;
}

RangeStreamPtr Source::map() { return list_ranges({{0, size()}}); }

void Volume::write(std::uint64_t offset, Bytes data, Bytes metadata) {
  if (is_aligned(offset, data)) {
    write_aligned(offset, data, metadata);
    return;
  }
  // A source may end in the middle of a block, and the rest of that block is not ours to change.
  const Range whole = round_outward({offset, offset + data.size()}, traits_.alignment);
  const Buffer bounce(whole.size());
  if (whole.begin != offset) {
    read_aligned(whole.begin, bounce.bytes().first(traits_.alignment), {});
  }
  if (whole.end != offset + data.size()) {
    try {
      read_aligned(whole.end - traits_.alignment, bounce.bytes().last(traits_.alignment), {});
    } catch (const Error& error) {
      if (!is_hole_error(error)) {
        throw;
      }
    }
  }
  copy_bytes(data, bounce.bytes().subspan(offset - whole.begin));
  write_aligned(whole.begin, bounce.bytes(), metadata);
}

}  // namespace nvmeext
