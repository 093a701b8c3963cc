#include "copy/survey.hpp"

#include "allocation/content_map.hpp"
#include "allocation/layers_in_use.hpp"
#include "allocation/prefetch.hpp"
#include "allocation/unlocked_layers.hpp"
#include "base/fail.hpp"
#include "copy/map_check.hpp"
#include "copy/reader.hpp"
#include "formats/content.hpp"
#include "host/openers.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

/// Settles on the source's own map or on the scan. If that took a walk over the map, returns what it showed.
std::optional<MapSummary> choose_own_map(Source& source, const SurveyRequest& request, Survey& survey,
                                         Monitor& monitor) {
  const AllocationMethod wanted = request.allocation.method;
  const Traits& traits = source.traits();
  const bool insisted = wanted == AllocationMethod::lba_status || wanted == AllocationMethod::extents;
  if (insisted && traits.as_source.map_method != wanted) {
    fail(ErrorKind::unsupported, "{} cannot be mapped by {}: {}{}", source.name(), to_string(wanted),
         traits.as_source.map_reason,
         monitor.wording().advise(
             {"allocation", fmt::format("would use {}", to_string(traits.as_source.map_method)), "auto"}));
  }
  survey.method = wanted == AllocationMethod::scan ? wanted : traits.as_source.map_method;
  survey.reason = wanted == AllocationMethod::scan ? "as asked" : traits.as_source.map_reason;
  if (survey.method != AllocationMethod::lba_status) {
    return std::nullopt;
  }
  auto summary = check_map(
      source, {request.unit, "scanning instead", insisted, request.mounted_free_space != nullptr}, monitor);
  if (!summary) {
    survey.method = AllocationMethod::scan;
    survey.reason = "the drive's own map failed its check";
  }
  return summary;
}

bool has_useful_map(const Traits& destination) {
  return destination.as_source.map_method != AllocationMethod::scan &&
         destination.as_source.holes == HoleValue::zeros;
}

}  // namespace

DiskView view_of(Source& source, Monitor& monitor) {
  const Traits& traits = source.traits();
  DiskView view{.name = source.name(),
                .size_bytes = source.size(),
                .sector_size = traits.has_block_size ? traits.info.block_size : 0,
                .fd = traits.ring_fd};
  view.read = [&source, &monitor](std::uint64_t offset, MutableBytes data) {
    monitor.tick();
    const Layout layout = layout_for(source.traits(), false);
    const Range range{offset, offset + data.size()};
    Reader(source, monitor, BadBlocks::fail).read(range, Blocks(layout, range, data));
  };
  for (const User& user : find_users(traits.footprint)) {
    if (user.writes) {
      view.busy.push_back(user.range);
    }
  }
  return view;
}

Survey survey_source(Source& source, const SurveyRequest& request, Monitor& monitor) {
  const AllocationOptions& options = request.allocation;
  const std::uint64_t unit = request.unit;
  const bool by_content = options.method == AllocationMethod::filesystem || !options.maps.empty();
  Survey survey;
  std::optional<MapSummary> summary = choose_own_map(source, request, survey, monitor);
  if (source.traits().as_source.sequential) {
    survey.ranges = [&source] { return source.map(); };
    return survey;
  }

  RangeFactory ranges = [&source, scan = survey.method == AllocationMethod::scan,
                         checked = summary ? summary->first_ranges : std::vector<Range>()] {
    return scan ? list_ranges({{0, source.size()}}) : unite_ranges(source.map(), list_ranges(checked));
  };
  if (by_content) {
    DiskView view = view_of(source, monitor);
    for (const OpenRange& open : ranges_open_for_writing(source.traits().footprint)) {
      view.writers.push_back({open.range, open.opener.name() + " has it open for writing"});
    }
    ContentMap content = map_content(view, options, monitor.wording());
    if (options.method == AllocationMethod::filesystem && source.traits().info.type != EndpointType::image) {
      leave_out_free_space_in_luks(content, view, source.traits().footprint);
    }
    for (const std::string& warning : content.warnings) {
      monitor.warn(warning);
    }
    if (request.mounted_free_space) {
      survey.mounted_free = request.mounted_free_space();
      leave_out_free_space_in_use(content, source.traits().footprint, survey.mounted_free);
      survey.skipped = complement(content.ranges, {0, source.size()});
    }
    if (skips_within_luks(content.partitions)) {
      monitor.warn(
          "the copy stays encrypted, but its holes show how much of each LUKS volume is used, and where");
    }
    const bool own_too = survey.method != AllocationMethod::scan;
    survey.method = options.method == AllocationMethod::filesystem ? options.method : AllocationMethod::map;
    survey.reason = own_too ? "as asked, within the source's own map; free space becomes zeros"
                            : "as asked; free space becomes zeros";
    survey.partitions = std::move(content.partitions);
    survey.checksums = std::move(content.checksums);
    for (const Range range : content.ranges) {
      add_to_fingerprint(survey.content_fingerprint, range);
    }
    ranges = [own = ranges, kept = std::move(content.ranges)] {
      return intersect_ranges(own(), list_ranges(kept));
    };
  } else if (request.with_hint && options.method == AllocationMethod::automatic &&
             survey.method == AllocationMethod::scan) {
    const std::uint64_t free_bytes = estimate_free_bytes(view_of(source, monitor));
    survey.filesystem_free_bytes = free_bytes >= source.size() / 4 ? free_bytes : 0;
  }
  survey.ranges = [&source, ranges, unit] { return align_ranges(ranges(), unit, {0, source.size()}); };
  if (!summary || by_content) {
    summary = summarize_map(source, survey.ranges(), monitor);
  }
  survey.mapped_bytes = summary->mapped_bytes;
  survey.fingerprint = summary->fingerprint;
  if (!options.maps.empty()) {
    // A map file may leave out one bad block, which must then not be read.
    survey.ranges = [&source, ranges] {
      return align_ranges(ranges(), source.traits().info.block_size, {0, source.size()});
    };
    survey.mapped_bytes = summarize_map(source, survey.ranges(), monitor).mapped_bytes;
  }
  survey.ranges = [aligned = survey.ranges] { return prefetch_ranges(aligned()); };
  return survey;
}

RangeStreamPtr held_ranges(Source& destination, std::uint64_t size_bytes, std::uint64_t unit,
                           Monitor& monitor) {
  if (!has_useful_map(destination.traits())) {
    return list_ranges({{0, size_bytes}});
  }
  std::shared_ptr<RangeStream> map = destination.map();
  auto forgiving = [map, size_bytes, &monitor,
                    position = std::uint64_t{0}]() mutable -> std::optional<Range> {
    try {
      const auto range = map ? map->next() : std::nullopt;
      position = range ? range->end : position;
      return range;
    } catch (const Error& error) {
      monitor.warn(fmt::format("{}; the rest of the destination counts as used", error.what()));
      map.reset();
      return position < size_bytes ? std::optional(Range{position, size_bytes}) : std::nullopt;
    }
  };
  return prefetch_ranges(align_ranges(generate_ranges(forgiving), unit, {0, size_bytes}));
}

RangeStreamPtr checked_held_ranges(Source& destination, std::uint64_t size_bytes, std::uint64_t unit,
                                   Monitor& monitor) {
  if (destination.traits().as_source.map_method != AllocationMethod::lba_status ||
      !has_useful_map(destination.traits())) {
    return held_ranges(destination, size_bytes, unit, monitor);
  }
  const std::uint64_t source_bytes_read = monitor.bytes_read;
  const auto checked = check_map(destination, {unit, "reading all of it instead"}, monitor);
  monitor.bytes_read = source_bytes_read;
  if (!checked) {
    return list_ranges({{0, size_bytes}});
  }
  return align_ranges(
      unite_ranges(held_ranges(destination, size_bytes, unit, monitor), list_ranges(checked->first_ranges)),
      unit, {0, size_bytes});
}

}  // namespace nvmeext
