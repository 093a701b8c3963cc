#include "copy/survey.hpp"

#include "allocation/content_map.hpp"
#include "allocation/prefetch.hpp"
#include "base/fail.hpp"
#include "copy/map_check.hpp"
#include "copy/reader.hpp"
#include "formats/content.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

/// Settles on the source's own map or on the scan. If that took a walk over the map, returns what it showed.
std::optional<MapSummary> choose_own_map(Source& source, AllocationMethod wanted, std::uint64_t unit,
                                         Survey& survey, Monitor& monitor) {
  const Traits& traits = source.traits();
  const bool insisted = wanted == AllocationMethod::lba_status || wanted == AllocationMethod::extents;
  if (insisted && traits.as_source.map_method != wanted) {
    fail(ErrorKind::unsupported, "{} cannot be mapped by {}: {}; --allocation auto would use {}",
         source.name(), to_string(wanted), traits.as_source.map_reason,
         to_string(traits.as_source.map_method));
  }
  survey.method = wanted == AllocationMethod::scan ? wanted : traits.as_source.map_method;
  survey.reason = wanted == AllocationMethod::scan ? "as asked" : traits.as_source.map_reason;
  if (survey.method != AllocationMethod::lba_status) {
    return std::nullopt;
  }
  auto summary = check_map(source, unit, insisted, "scanning instead", monitor);
  if (!summary) {
    survey.method = AllocationMethod::scan;
    survey.reason = "the drive's own map failed its check";
  }
  return summary;
}

Survey survey_mapped_stream(Source& source, const AllocationOptions& options, Monitor& monitor) {
  const bool one_map = options.method != AllocationMethod::filesystem && options.maps.size() == 1 &&
                       options.maps[0].partition == 0;
  ParsedMap map = one_map ? load_map(options.maps[0].path) : ParsedMap();
  append_merged(map.ranges, {map.size_bytes, all_bytes.end});
  if (!one_map || !source.follow_map(map.ranges, map.fitting_sizes())) {
    fail(ErrorKind::usage,
         "{} can be read only once, so the only map that it takes is --map, of a raw stream", source.name());
  }
  for (const std::string& warning : map.warnings) {
    monitor.warn(warning);
  }
  return {.method = AllocationMethod::map,
          .reason = "as asked; free space becomes zeros",
          .ranges = [&source] { return source.map(); },
          .checksums = std::move(map.checksums)};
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

Survey survey_source(Source& source, const AllocationOptions& options, std::uint64_t unit, bool with_hint,
                     Monitor& monitor) {
  if (&source.original() != &source) {
    Survey survey = survey_source(source.original(), options, unit, with_hint, monitor);
    survey.ranges = [&source, ranges = survey.ranges] {
      return align_ranges(source.from_original(ranges()), source.traits().info.block_size,
                          {0, source.size()});
    };
    survey.mapped_bytes = summarize_map(source, survey.ranges(), monitor).mapped_bytes;
    if (!std::exchange(survey.checksums, {}).empty()) {
      monitor.warn("the map's checksums are not checked, as --fit changes some of their bytes");
    }
    return survey;
  }
  if (source.traits().as_source.has_rounds && !source.traits().as_source.rounds_are_taken) {
    fail(
        ErrorKind::usage,
        "{} is a snapshot that was taken in rounds, so from a stream it can only be restored to a disk or a file, or checked; store it as a file first",
        source.name());
  }
  const bool by_content = options.method == AllocationMethod::filesystem || !options.maps.empty();
  if (options.method == AllocationMethod::map && options.maps.empty()) {
    fail(ErrorKind::usage, "the method 'map' needs a map file");
  }
  if (by_content && options.method != AllocationMethod::automatic &&
      options.method < AllocationMethod::filesystem) {
    fail(ErrorKind::usage, "a map file cannot be combined with --allocation {}", to_string(options.method));
  }
  if (by_content && source.traits().as_source.sequential) {
    return survey_mapped_stream(source, options, monitor);
  }
  Survey survey;
  std::optional<MapSummary> summary = choose_own_map(source, options.method, unit, survey, monitor);
  if (source.traits().as_source.sequential) {
    survey.ranges = [&source] { return source.map(); };
    return survey;
  }

  RangeFactory ranges = [&source, scan = survey.method == AllocationMethod::scan,
                         checked = summary ? summary->first_ranges : std::vector<Range>()] {
    return scan ? list_ranges({{0, source.size()}}) : unite_ranges(source.map(), list_ranges(checked));
  };
  if (by_content) {
    ContentMap content = map_content(view_of(source, monitor), options);
    for (const std::string& warning : content.warnings) {
      monitor.warn(warning);
    }
    if (const auto& find_free = source.traits().as_source.mounted_free_space) {
      add_mounted_free_space(content, find_free());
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
  } else if (with_hint && options.method == AllocationMethod::automatic &&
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
  const auto checked = check_map(destination, unit, false, "reading all of it instead", monitor);
  monitor.bytes_read = source_bytes_read;
  if (!checked) {
    return list_ranges({{0, size_bytes}});
  }
  return align_ranges(
      unite_ranges(held_ranges(destination, size_bytes, unit, monitor), list_ranges(checked->first_ranges)),
      unit, {0, size_bytes});
}

}  // namespace nvmeext
