// clone, restore and snapshot: each opens an Input and a Target, and hands them to transfer().
#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "checks/refusals.hpp"
#include "copy/checkpoint.hpp"
#include "endpoint/resolve.hpp"
#include "operations/run.hpp"
#include "transfer/fitted_input.hpp"
#include "transfer/snapshot_target.hpp"
#include "transfer/stream_target.hpp"
#include "transfer/transfer.hpp"
#include "transfer/volume_target.hpp"

namespace nvmeext {
namespace {

/// Where a file is built when there is a resume file. One that is there already is used only with its
/// checkpoint.
std::string checked_partial_path(const Source& source, const std::string& name, const CloneOptions& options) {
  std::string path = final_path(name) + ".nvmeext-partial";
  check_apart(source.traits(), path_footprint(path), path);
  if (final_path(options.resume_file) == path ||
      (!options.salvage_map.empty() && final_path(options.salvage_map) == path)) {
    fail(ErrorKind::usage, "{} is where the copy is built until it is complete; name another file", path);
  }
  if (const auto status = path_status(path)) {
    check_file_destination(path);
    if (status->st_nlink != 1 || !load_checkpoint(options.resume_file)) {
      fail(
          ErrorKind::refused,
          "{} is left from another copy, which {} does not describe. It may be the only data rescued from a failing drive; name that copy's resume file, or another destination",
          path, options.resume_file);
    }
  }
  return path;
}

std::unique_ptr<Volume> open_destination(const Source& source, Context& context) {
  const Endpoint& destination = context.written();
  AnyOptions& options = context.options;
  const Wording& wording = context.monitor.wording();
  if (destination.format == "snapshot" || !destination.parent.empty()) {
    fail(ErrorKind::usage, "{} writes snapshots", wording.command("snapshot"));
  }
  // This comes first, or the locks of our own qemu-nbd would pass for another program's.
  if (is_file(destination)) {
    check_apart(source.traits(), path_footprint(destination.name), destination.name);
  }
  if (!context.makes_file()) {
    if (is_file(destination) && destination.format.empty() && is_snapshot_file(destination.name)) {
      fail(ErrorKind::refused,
           "{} is a snapshot, and {} would turn it into a raw image; {} with {} stores changes",
           destination.name, wording.option("update"), wording.command("snapshot"), wording.option("parent"));
    }
    return open_volume(destination, options.dry_run ? Access::plan : Access::write, context.monitor);
  }
  // A rescue into a new file can always go on.
  if (options.salvage && options.resume_file.empty() && !source.traits().as_source.sequential &&
      !is_image(destination)) {
    options.resume_file = final_path(destination.name) + ".nvmeext-state";
  }
  return create_volume(
      destination,
      {options.resume_file.empty() ? "" : checked_partial_path(source, destination.name, options),
       options.salvage},
      context.monitor);
}

void refuse_metadata_with_fit(const Traits& source, const Traits& destination, const Context& context) {
  if (source.metadata.size + destination.metadata.size != 0 && !context.options.drop_metadata) {
    const Wording& wording = context.monitor.wording();
    fail(ErrorKind::refused, "{} cannot carry metadata{}", wording.option("fit"),
         wording.advise({"drop_metadata", "copies the data alone"}));
  }
}

FullReport copy_to_disk(Request request) {
  Context context(std::move(request));
  std::unique_ptr<Input> input = open_input(context.source, context.monitor);
  const Traits& source = input->source().traits();
  const auto volume = is_stream(context.written()) ? nullptr : open_destination(input->source(), context);
  const auto target = volume ? volume_target(*volume, context) : open_stream_target(context);
  if (context.options.fit) {
    refuse_metadata_with_fit(source, target->traits(), context);
    input = volume && source.as_source.sequential
                ? fit_stream_input(std::move(input), *volume, context.monitor)
                : fit_input(std::move(input), target->traits(), context.monitor);
  }
  return transfer(*input, *target, context);
}

}  // namespace

FullReport perform_clone(const Endpoint& source, const Endpoint& destination, const AnyOptions& options) {
  return copy_to_disk({operation::clone, source, destination, options});
}

FullReport perform_restore(const Endpoint& snapshot, const Endpoint& destination, const AnyOptions& options) {
  return copy_to_disk({operation::restore, as_snapshot(snapshot), destination, options});
}

FullReport perform_snapshot(const Endpoint& source, const std::string& file, const AnyOptions& options) {
  Context context({operation::snapshot, source, Endpoint{file}, options});
  const auto input = open_input(source, context.monitor);
  return transfer(*input, *open_snapshot_target(input->source().traits(), context), context);
}

}  // namespace nvmeext
