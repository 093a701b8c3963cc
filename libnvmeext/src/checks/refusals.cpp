#include "checks/refusals.hpp"

#include <fcntl.h>

#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "checks/shape_advice.hpp"
#include "endpoint/resolve.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

std::vector<User> users_of(const Traits& source) {
  std::vector<User> all;
  for (const Footprint& footprint : storage_read(source)) {
    const std::vector<User> users = find_users(footprint);
    all.insert(all.end(), users.begin(), users.end());
  }
  return all;
}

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

/// The options that would let this request go on with a source that is written, as the end of a sentence.
std::string ways_with_writers(const Traits& source, const Wording& wording) {
  std::vector<std::string> names;
  for (const std::string key : {"consistent", "cutover", "live"}) {
    if (wording.offers(key) && (key == "live" || can_follow_writes(source))) {
      names.push_back(wording.option(key));
    }
  }
  if (names.empty()) {
    return "";
  }
  const std::string last = names.back();
  names.pop_back();
  return "; or add " + (names.empty() ? last : join(names, ", ") + " or " + last);
}

void check_side_file(const Traits& source, const Traits& destination, const std::string& path) {
  const Footprint footprint = path_footprint(path);
  check_apart(source, footprint, path);
  check_file_destination(path);
  check_can_create(path);
  for (const Footprint& part : storage_read(destination)) {
    if (overlap(footprint, part)) {
      fail(ErrorKind::refused, "{} is the destination {}, or lies on it", path, destination.info.name);
    }
  }
}

void check_shape(const Traits& source, const Traits& destination, const CloneOptions& options,
                 const Wording& wording) {
  check_fits(source, destination);
  if (source.has_block_size && destination.has_block_size &&
      source.info.block_size != destination.info.block_size && !options.allow_block_size_change) {
    fail(ErrorKind::refused,
         "{} has {}-byte blocks and {} has {}-byte blocks, so partition tables and some file systems would "
         "not work there{}",
         source.info.name, source.info.block_size, destination.info.name, destination.info.block_size,
         wording.advise({"allow_block_size_change", "copies the bytes all the same"}));
  }
}

}  // namespace

bool can_follow_writes(const Traits& source) {
  return !source.footprint.directory.empty() && source.info.type != EndpointType::image &&
         !source.as_source.sequential;
}

void check_source_at_rest(const Source& source, bool live, Monitor& monitor) {
  if (!live && source.watch().is_blind()) {
    monitor.warn(fmt::format("{} keeps no count of writes (queue/iostats), so a change to it is not noticed",
                             source.name()));
  }
  for (const User& user : users_of(source.traits())) {
    if (user.writes && !live) {
      fail(ErrorKind::refused,
           "the source {} may change while it is read: {}. Unmount it or make it read-only{}", source.name(),
           user.description, ways_with_writers(source.traits(), monitor.wording()));
    }
    if (user.writes) {
      monitor.warn(fmt::format("{}, so this copy may not be consistent", user.description));
    }
  }
}

void check_apart(const Traits& source, const Footprint& written, const std::string& name) {
  if (overlap(source.footprint, written)) {
    fail(ErrorKind::refused, "{} is the source {}, or overlaps it", name, source.info.name);
  }
  for (const Footprint& other : storage_read(source)) {
    if (overlap(other, written)) {
      fail(ErrorKind::refused, "{} is or holds {}, which this copy needs", name,
           other.file_path.empty() ? "a part of " + source.info.name : other.file_path);
    }
  }
}

void check_destination_apart(const Traits& source, const Traits& destination, const ReadOptions& options) {
  for (const Footprint& written : storage_written(destination)) {
    check_apart(source, written, destination.info.name);
    for (const MapFile& map : options.allocation.maps) {
      if (overlap(path_footprint(map.path), written)) {
        fail(ErrorKind::refused, "{} is or holds {}, a map that this copy reads", destination.info.name,
             map.path);
      }
    }
  }
}

void check_fits(const Traits& source, const Traits& destination) {
  if (!destination.as_destination.takes_any_size && destination.info.size_bytes < source.info.size_bytes) {
    fail(ErrorKind::refused, "{} is too small: it has {} bytes ({}), and {} has {} ({})",
         destination.info.name, *destination.info.size_bytes, format_size(*destination.info.size_bytes),
         source.info.name, *source.info.size_bytes, format_size(*source.info.size_bytes));
  }
}

void check_salvage_map(const Traits& source, const Traits& destination, const WriteOptions& options) {
  const std::string& path = options.salvage_map;
  if (path.empty()) {
    return;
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
      fail(ErrorKind::refused, "{} exists, and is not a mapfile that nvmeext wrote; name another file", path);
    }
  }
}

void check_resume_file(const Traits& source, const Traits& destination, const CloneOptions& options) {
  if (options.resume_file.empty()) {
    return;
  }
  check_side_file(source, destination, options.resume_file);
  if (!options.salvage_map.empty() && final_path(options.salvage_map) == final_path(options.resume_file)) {
    fail(ErrorKind::usage, "the resume file and the salvage map are the same file");
  }
}

bool same_metadata(const Traits& source, const Traits& destination) {
  // Reference tags follow the LBA, so protected blocks are valid only at the same LBAs.
  return source.metadata == destination.metadata &&
         (source.metadata.size == 0 || source.info.block_size == destination.info.block_size) &&
         (source.metadata.pi_type() == 0 || source.first_lba == destination.first_lba);
}

Layout check_geometry(Source& source, const Traits& destination, const CloneOptions& options,
                      Monitor& monitor) {
  const Traits& from = source.traits();
  try {
    check_shape(from, destination, options, monitor.wording());
  } catch (const Error& refusal) {
    // A failing drive is not read for the sake of advice.
    throw reworded(refusal,
                   refusal.what() + (options.salvage ? "" : advice_on_fitting(source, destination, monitor)));
  }
  if (!same_metadata(from, destination) && !options.drop_metadata) {
    fail(ErrorKind::refused, "{} has {}, but {} has {}{}", source.name(), format_of(from),
         destination.info.name, format_of(destination),
         monitor.wording().advise({"drop_metadata", "copies the data alone"}));
  }
  return layout_for(from, !options.drop_metadata, destination.alignment);
}

}  // namespace nvmeext
