#include "copy/blocks.hpp"

#include "base/zero.hpp"

namespace nvmeext {

Layout layout_for(const Traits& source, bool with_metadata, std::uint32_t other_alignment) {
  const std::uint32_t block_size = source.info.block_size;
  if (with_metadata && source.metadata.size != 0) {
    return {block_size, block_size, source.metadata, source.first_lba};
  }
  return {std::max({4096U, block_size, source.alignment, other_alignment}), block_size};
}

MutableBytes Blocks::metadata(Range range) const {
  if (layout_->metadata.size == 0) {
    return {};
  }
  return slice(memory_, window_.size() + layout_->metadata_bytes(range.begin - window_.begin),
               layout_->metadata_bytes(range.size()));
}

void Blocks::blank(Range range) const {
  fill(data(range), 0);
  fill_blank_metadata(layout_->metadata, metadata(range));
}

std::vector<Range> Blocks::occupied(const std::vector<Range>& ranges) const {
  std::vector<Range> runs;
  for (const Range range : ranges) {
    for_each_unit(range, layout_->granule, [&](Range unit) {
      if (!is_zero(data(unit)) ||
          (layout_->metadata.size != 0 &&
           !is_blank_metadata(layout_->metadata, metadata(unit),
                              layout_->first_lba + unit.begin / layout_->block_size))) {
        append_merged(runs, unit);
      }
    });
  }
  return runs;
}

}  // namespace nvmeext
