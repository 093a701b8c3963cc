#include "endpoint/source.hpp"

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// A drive checks the protection information that a read drops. For a snapshot of one, we check the guards.
void read_checking_guards(Source& source, std::uint64_t offset, MutableBytes data) {
  const Traits& traits = source.traits();
  const std::uint64_t block_size = traits.info.block_size;
  const Range whole = round_outward({offset, offset + data.size()}, block_size);
  const Buffer blocks(whole.size());
  const Buffer metadata(whole.size() / block_size * traits.metadata.size);
  source.read(whole.begin, blocks.bytes(), metadata.bytes());
  for (std::uint64_t i = 0; i < whole.size() / block_size; ++i) {
    if (has_wrong_guard(traits.metadata, blocks.bytes().subspan(i * block_size, block_size),
                        metadata.bytes().subspan(i * traits.metadata.size, traits.metadata.size))) {
      // The status makes the reader narrow the range down, which a stream does not allow.
      throw Error(
          ErrorKind::io,
          fmt::format("LBA {} of {} does not match its guard", whole.begin / block_size + i, source.name()),
          0, traits.as_source.sequential ? std::nullopt : std::optional(Status{status_code::wrong_guard}));
    }
  }
  copy_bytes(blocks.bytes().subspan(offset - whole.begin, data.size()), data);
}

}  // namespace

bool Source::is_aligned(std::uint64_t offset, Bytes data) const {
  const auto address = reinterpret_cast<std::uintptr_t>(data.data());
  return (offset | data.size()) % traits_.alignment == 0 && address % std::min(traits_.alignment, 4096U) == 0;
}

void Source::read(std::uint64_t offset, MutableBytes data, MutableBytes metadata) {
  if (metadata.empty() && !data.empty() && traits_.metadata.pi_type() != 0 && !traits_.nvme.space) {
    read_checking_guards(*this, offset, data);
    return;
  }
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
