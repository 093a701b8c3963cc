#include <nvmeext/copy/copy.hpp>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "copy/checkpoint.hpp"
#include "copy/stream_sink.hpp"
#include "endpoint/resolve.hpp"
#include "operations/guards.hpp"
#include "operations/outcome.hpp"
#include "operations/reading.hpp"
#include "operations/tracked_copy.hpp"
#include "operations/volume_copy.hpp"

namespace nvmeext {
namespace {

Report copy_to_stream(Source& source, const Endpoint& destination, const CloneOptions& options,
                      Monitor& monitor) {
  if (options.verify || options.update) {
    fail(ErrorKind::usage, "a stream cannot be read back, so neither --verify nor --update works with one");
  }
  require_raw(destination);
  Stream stream(open_stream(destination, Access::write), monitor);
  const Traits traits = stream_traits(stream.file());
  Reading reading(source, check_pair(source, traits, options, monitor), options, options.salvage, monitor);
  Plan plan = reading.plan();
  plan.destination = traits.info;
  plan.zeroing = ZeroMethod::written;
  if (!announce(plan, options, monitor)) {
    return reading.report(plan, true);
  }
  try {
    StreamSink sink(stream, monitor);
    reading.start("copy", sink)->run();
    stream.flush();
    reading.finish();
    check_source_unchanged(source, options.live);
    write_salvage_map(reading.reader(), {{0, source.size()}}, options);
  } catch (const Error&) {
    keep_salvage_map(reading.reader(), {{0, stream.position()}}, options, monitor);
    rethrow_midway("the stream is incomplete", monitor);
  }
  return reading.report(plan);
}

/// Where a file is built under --resume. One that is there already is used only with its checkpoint.
std::string checked_partial_path(const Source& source, const std::string& name, const CloneOptions& options) {
  std::string path = final_path(name) + ".nvmeext-partial";
  check_apart(source.traits(), path_footprint(path), path);
  if (final_path(options.resume_file) == path ||
      (!options.salvage_map.empty() && final_path(options.salvage_map) == path)) {
    fail(ErrorKind::usage, "{} is where the copy is built; name another file", path);
  }
  if (const auto status = path_status(path)) {
    check_file_destination(path);
    if (status->st_nlink != 1 || !load_checkpoint(options.resume_file)) {
      fail(ErrorKind::refused,
           "{} is left from another copy, which {} does not describe, and may be all that a drive gave; "
           "name that copy's resume file, or another destination",
           path, options.resume_file);
    }
  }
  return path;
}

bool makes_file(const Endpoint& destination, const CloneOptions& options) {
  return is_file(destination) && !(options.update && path_status(destination.name));
}

std::unique_ptr<Volume> open_destination(const Source& source, const Endpoint& destination,
                                         const CloneOptions& options, Monitor& monitor) {
  if (destination.format == "snapshot" || !destination.parent.empty()) {
    fail(ErrorKind::usage, "'nvmeext snapshot' writes snapshots");
  }
  // This comes first, or the locks of our own qemu-nbd would pass for another program's.
  if (is_file(destination)) {
    check_apart(source.traits(), path_footprint(destination.name), destination.name);
  }
  if (!makes_file(destination, options)) {
    if (is_file(destination) && destination.format.empty() && is_snapshot_file(destination.name)) {
      fail(ErrorKind::refused,
           "{} is a snapshot, and --update would turn it into a raw image; 'nvmeext snapshot --parent' "
           "stores changes",
           destination.name);
    }
    return open_volume(destination, options.dry_run ? Access::plan : Access::write, monitor);
  }
  if (!source.traits().info.size_bytes && is_image(destination)) {
    fail(ErrorKind::usage, "a new {} image needs its size at the start, which a raw stream does not give",
         destination.format);
  }
  return create_volume(
      destination,
      {options.resume_file.empty() ? "" : checked_partial_path(source, destination.name, options),
       options.salvage},
      monitor);
}

}  // namespace

Report clone(const Endpoint& source, const Endpoint& destination, const CloneOptions& options) {
  check_tracking_options(options);
  Monitor monitor(options);
  const auto from = open_source(source, monitor);
  if (is_stream(destination)) {
    return copy_to_stream(*from, destination, options, monitor);
  }
  CloneOptions complete = options;
  // A rescue into a new file can always go on.
  if (options.salvage && options.resume_file.empty() && !from->traits().as_source.sequential &&
      makes_file(destination, options) && !is_image(destination)) {
    complete.resume_file = final_path(destination.name) + ".nvmeext-state";
  }
  from->promise_to_take_rounds();
  return copy_to_volume(*from, *open_destination(*from, destination, complete, monitor), complete, monitor);
}

}  // namespace nvmeext
