#include "operations/guards.hpp"

#include <fcntl.h>

#include "allocation/lba_status_map.hpp"
#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/units.hpp"
#include "copy/describe.hpp"
#include "endpoint/resolve.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

std::string format_of(const Traits& traits) {
  if (traits.metadata.size == 0) {
    return "no metadata";
  }
  std::string text = fmt::format("blocks of {} + {} bytes", traits.info.block_size, traits.metadata.size);
  if (traits.metadata.pi_type() != 0) {
    text += fmt::format(" with protection type {}{} from LBA {}", traits.metadata.pi_type(),
                        bit(traits.metadata.dps, 3) ? " first" : "", traits.first_lba);
  }
  return text;
}

/// The sector size of the GPT that the content starts with; 0 if it has none.
std::uint32_t gpt_sector_size(Source& content, std::uint64_t size_bytes, Monitor& monitor) {
  std::uint32_t found = 0;
  if (size_bytes >= 8192) {
    read_samples(content, {{0, 8192}}, monitor, [&](Range /*range*/, Bytes data) {
      for (const std::uint32_t sector_size : {4096, 512}) {
        found = !data.empty() && text_of(data.subspan(sector_size, 8)) == "EFI PART" ? sector_size : found;
      }
    });
  }
  return found;
}

}  // namespace

void check_source_at_rest(const Source& source, bool live, Monitor& monitor) {
  for (const User& user : find_users(source.traits().footprint)) {
    if (user.writes && !live) {
      fail(ErrorKind::refused,
           "the source {} may change while it is read: {}. Unmount it or make it read-only; or add --live, "
           "and follow with --update once it is at rest",
           source.name(), user.description);
    }
    if (user.writes) {
      monitor.warn(fmt::format("{}, so this copy may not be consistent", user.description));
    }
  }
}

void check_source_unchanged(const Source& source, bool live) {
  if (!live && source.has_changed()) {
    fail(ErrorKind::io, "{} was changed while it was read (--live accepts that)", source.name());
  }
}

void check_apart(const Traits& source, const Footprint& written, const std::string& name) {
  if (overlap(source.footprint, written)) {
    fail(ErrorKind::refused, "{} is the source {}, or overlaps it", name, source.info.name);
  }
  for (const Footprint& other : source.also_reads) {
    if (overlap(other, written)) {
      fail(ErrorKind::refused, "{} is or holds {}, which this copy needs", name, other.file_path);
    }
  }
}

void check_side_file(const Traits& source, const Traits& destination, const std::string& path) {
  check_file_destination(path);
  check_can_create(path);
  const Footprint footprint = path_footprint(path);
  check_apart(source, footprint, path);
  if (overlap(footprint, destination.footprint)) {
    fail(ErrorKind::refused, "{} is the destination {}, or lies on it", path, destination.info.name);
  }
}

void check_salvage_options(const Traits& source, const Traits& destination, const WriteOptions& options) {
  const std::string& path = options.salvage_map;
  if (path.empty()) {
    return;
  }
  if (!options.salvage) {
    fail(ErrorKind::usage, "--salvage-map needs --salvage");
  }
  check_side_file(source, destination, path);
  for (const MapFile& map : options.allocation.maps) {
    if (overlap(path_footprint(map.path), path_footprint(path))) {
      fail(ErrorKind::refused, "{} is a map that this copy reads; name another", path);
    }
  }
  if (path_status(path)) {
    std::vector<std::uint8_t> start(ddrescue_heading.size());
    start.resize(File::open(path, O_RDONLY).read_at(0, start));
    if (!start.empty() && text_of(start) != ddrescue_heading) {
      fail(ErrorKind::refused, "{} exists, and is not a mapfile of ours; name another", path);
    }
  }
}

bool same_metadata(const Traits& source, const Traits& destination) {
  // Reference tags follow the LBA, so protected blocks are valid only at the same LBAs.
  return source.metadata == destination.metadata &&
         (source.metadata.size == 0 || source.info.block_size == destination.info.block_size) &&
         (source.metadata.pi_type() == 0 || source.first_lba == destination.first_lba);
}

/// True if metadata is to be carried.
static bool check_geometry(const Traits& source, const Traits& destination, const CloneOptions& options,
                           Monitor& monitor) {
  const std::string& from = source.info.name;
  const std::string& to = destination.info.name;
  if (!destination.as_destination.takes_any_size && destination.info.size_bytes < source.info.size_bytes) {
    fail(ErrorKind::refused, "{} is too small: it has {} bytes ({}), and {} has {} ({})", to,
         *destination.info.size_bytes, format_size(*destination.info.size_bytes), from,
         *source.info.size_bytes, format_size(*source.info.size_bytes));
  }
  if (source.has_block_size && destination.has_block_size &&
      source.info.block_size != destination.info.block_size && !options.allow_block_size_change) {
    fail(ErrorKind::refused,
         "{} has {}-byte blocks and {} has {}-byte blocks, so partition tables and some file systems would "
         "not work there; --allow-block-size-change copies the bytes all the same",
         from, source.info.block_size, to, destination.info.block_size);
  }
  if (!same_metadata(source, destination) && !options.drop_metadata) {
    fail(ErrorKind::refused, "{} has {}, but {} has {}; --drop-metadata copies the data alone", from,
         format_of(source), to, format_of(destination));
  }
  if (destination.nvme.space && destination.nvme.space->dulbe) {
    monitor.warn(fmt::format("{} has DULBE on, so reading its holes fails instead of giving zeros", to));
  }
  return !options.drop_metadata;
}

Layout check_pair(Source& source, const Traits& destination, const CloneOptions& options, Monitor& monitor) {
  check_apart(source.traits(), destination.footprint, destination.info.name);
  const bool with_metadata = check_geometry(source.traits(), destination, options, monitor);
  check_source_at_rest(source, options.live, monitor);
  check_salvage_options(source.traits(), destination, options);
  if (!options.resume_file.empty()) {
    if (source.traits().as_source.sequential || destination.as_source.sequential ||
        (destination.info.type == EndpointType::image && destination.as_destination.starts_zero)) {
      fail(ErrorKind::usage, "--resume works neither with a stream nor with a new disk image");
    }
    check_side_file(source.traits(), destination, options.resume_file);
    if (!options.salvage_map.empty() && final_path(options.salvage_map) == final_path(options.resume_file)) {
      fail(ErrorKind::usage, "--resume and --salvage-map name the same file");
    }
  }
  if (options.update && options.salvage) {
    monitor.warn(fmt::format(
        "blocks that cannot be read will become zeros on {}, even where it has an older copy of them",
        destination.info.name));
  }
  warn_of_risks(source, monitor);
  return layout_for(source.traits(), with_metadata, destination.alignment);
}

void warn_of_risks(const Source& source, Monitor& monitor) {
  const auto& space = source.traits().nvme.space;
  if (!space || !bit(space->controller.identity().oacs, 9)) {
    return;
  }
  const std::uint64_t start = source.traits().first_lba * space->block_size();
  std::vector<Extent> extents;
  try {
    const RangeStreamPtr ranges =
        lba_status_ranges(*space, LbaAction::tracked, {start, start + source.size()},
                          [](const std::string& text) { throw Error(ErrorKind::io, text); });
    for (std::optional<Range> range; extents.size() < 9 && (range = ranges->next());) {
      extents.push_back(to_extent(*range, space->block_size()));
    }
  } catch (const Error&) {
    // The list is advice. A copy does without it, and meets any bad block by itself.
  }
  if (!extents.empty()) {
    monitor.warn(
        fmt::format("{} reports that it may not be able to read {}; --salvage goes on past such blocks",
                    source.name(), describe(extents)));
  }
}

void warn_of_layout(Source& content, std::uint64_t size_bytes, const Traits& destination, Monitor& monitor) {
  const bool larger = !destination.as_destination.takes_any_size && destination.info.size_bytes > size_bytes;
  const bool sectors_may_differ =
      destination.has_block_size &&
      (!content.traits().has_block_size || content.traits().info.block_size != destination.info.block_size);
  const std::uint32_t gpt = larger || sectors_may_differ ? gpt_sector_size(content, size_bytes, monitor) : 0;
  const std::string& name = destination.info.name;
  if (larger) {
    monitor.warn(fmt::format("{} is larger than the source; its last {} stay untouched", name,
                             format_size(*destination.info.size_bytes - size_bytes)));
  }
  if (larger && gpt != 0) {
    monitor.warn(
        fmt::format("the backup GPT will not be at the end of {}; 'sgdisk -e' moves it there", name));
  }
  if (gpt != 0 && destination.has_block_size && gpt != destination.info.block_size) {
    monitor.warn(fmt::format("the GPT is for {}-byte sectors, so {} will show no partitions", gpt, name));
  }
}

bool announce(const Plan& plan, const WriteOptions& options, Monitor& monitor) {
  monitor.tick(true);
  if (options.on_plan) {
    const Stopwatch question;
    options.on_plan(plan);
    monitor.clock.leave_out(question);
  }
  if (plan.overwrites && !options.overwrite && !options.dry_run) {
    fail(ErrorKind::refused, "this would overwrite {}, and the option 'overwrite' is not set",
         describe(plan.destination.value()));
  }
  monitor.tick(true);
  return !options.dry_run;
}

void write_salvage_map(const Reader& reader, const WriteOptions& options) {
  if (options.salvage_map.empty()) {
    return;
  }
  DdrescueWriter writer(reader.source().size(), '-', '+');
  std::string text = writer.start();
  for (const Range range : reader.unreadable()) {
    text += writer.add(range);
  }
  replace_file(options.salvage_map, text + writer.finish());
}

void rethrow_midway(const std::string& state, Monitor& monitor) {
  try {
    throw;
  } catch (const DifferenceError&) {
    throw;
  } catch (const Error& error) {
    // A signal to the process group also ends a pipe's other side, or our qemu-nbd.
    if (error.kind() == ErrorKind::interrupted || !monitor.poll(true)) {
      fail(ErrorKind::interrupted, "interrupted; {}", state);
    }
    throw Error(error.kind() == ErrorKind::damaged ? error.kind() : ErrorKind::io,
                fmt::format("{}; {}", error.what(), state), error.errno_value(), error.status());
  }
}

}  // namespace nvmeext
