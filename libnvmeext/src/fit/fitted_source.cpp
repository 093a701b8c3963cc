#include "fit/fitted_source.hpp"

#include "base/fail.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"

namespace nvmeext {
namespace {

std::string hint_of_512_byte_format(const Traits& destination) {
  const auto& space = destination.nvme.space;
  if (!space || destination.info.type != EndpointType::nvme_namespace || space->block_size() == 512) {
    return "";
  }
  const std::vector<LbaFormat>& formats = space->identity.formats;
  const auto found = std::find_if(formats.begin(), formats.end(), [](const LbaFormat& format) {
    return format.block_size == 512 && format.metadata_size == 0;
  });
  return found == formats.end()
             ? ""
             : fmt::format(
                   "; the drive also offers 512-byte sectors: 'nvme format --lbaf={}' switches to them, "
                   "and erases this namespace, or on some drives all of them",
                   found - formats.begin());
}

}  // namespace

Shape shape_of(const Traits& destination, const Source& source) {
  const bool any_size = destination.as_destination.takes_any_size || !destination.info.size_bytes;
  return {
      destination.info.name, any_size ? source.size() : *destination.info.size_bytes,
      destination.has_block_size ? destination.info.block_size : destination.as_destination.shown_sector_size,
      hint_of_512_byte_format(destination)};
}

Traits fitted_traits(Traits original, const Shape& shape) {
  original.info.size_bytes = shape.size_bytes;
  original.has_block_size = false;
  original.alignment = 1;
  return original;
}

void overlay(std::span<const Patch> patches, std::uint64_t offset, MutableBytes data) {
  for (const Patch& patch : patches) {
    if (const Range shared = intersection(patch.range(), {offset, offset + data.size()}); !shared.empty()) {
      copy_bytes(Bytes(patch.bytes).subspan(shared.begin - patch.offset, shared.size()),
                 data.subspan(shared.begin - offset));
    }
  }
}

void apply_fitting(const Fitting& fitting, std::uint64_t offset, MutableBytes data) {
  for (const Range range : complement(fitting.kept, {offset, offset + data.size()})) {
    fill(data.subspan(range.begin - offset, range.size()), 0);
  }
  overlay(fitting.patches, offset, data);
}

FittedSource::FittedSource(Source& original, const Traits& destination, Monitor& monitor)
    : original_(original),
      monitor_(monitor),
      shape_(shape_of(destination, original)),
      fitting_(plan_fitting(view_of(original, monitor), shape_)) {
  traits_ = fitted_traits(original.traits(), shape_);
  begin_watch();
  for (const std::string& warning : fitting_.warnings) {
    monitor.warn(warning);
  }
}

void FittedSource::check_unchanged() {
  const Fitting now = plan_fitting(view_of(original_, monitor_), shape_);
  if (now.kept != fitting_.kept || now.patches != fitting_.patches) {
    fail(ErrorKind::io, "the partition table of {} was changed during the copy", name());
  }
}

RangeStreamPtr FittedSource::from_original(RangeStreamPtr ranges) const {
  std::vector<Range> table;
  table.reserve(fitting_.patches.size());
  for (const Patch& patch : fitting_.patches) {
    table.push_back(patch.range());
  }
  return unite_ranges(intersect_ranges(std::move(ranges), list_ranges(fitting_.kept)),
                      list_ranges(normalized(table)));
}

int FittedSource::ring_fd_for(Range range) const {
  const bool as_it_is = std::any_of(fitting_.kept.begin(), fitting_.kept.end(),
                                    [&](Range kept) { return intersection(kept, range) == range; });
  return as_it_is ? original_.ring_fd_for(range) : -1;
}

void FittedSource::read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) {
  const Range asked{offset, offset + data.size()};
  for (const Range range : complement(complement(fitting_.kept, asked), asked)) {
    original_.read(range.begin, data.subspan(range.begin - offset, range.size()));
  }
  apply_fitting(fitting_, offset, data);
}

}  // namespace nvmeext
