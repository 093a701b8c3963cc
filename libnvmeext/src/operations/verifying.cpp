#include <fcntl.h>

#include "base/fail.hpp"
#include "base/units.hpp"
#include "checks/refusals.hpp"
#include "endpoint/resolve.hpp"
#include "operations/run.hpp"
#include "transfer/comparing.hpp"
#include "transfer/context.hpp"
#include "transfer/fitted_input.hpp"

namespace nvmeext {
namespace {

/// The advice of open_input() would apply to the first side.
void refuse_snapshot_as_second(const Context& context) {
  const Endpoint& second = context.written();
  if (!second.format.empty() || !is_file(second) || !is_snapshot_file(second.name)) {
    return;
  }
  if (context.source.format == "snapshot") {
    fail(ErrorKind::usage,
         "{} is a snapshot too; restore one of the two to a file, and compare the other with that file",
         second.name);
  }
  fail(ErrorKind::usage, "{} is a snapshot; to compare what it holds, swap the two and add {}", second.name,
       context.monitor.wording().option("source_format", "snapshot"));
}

FullReport verify_against(std::unique_ptr<Input> input, Context& context) {
  const AnyOptions& options = context.options;
  Monitor& monitor = context.monitor;
  refuse_snapshot_as_second(context);
  const auto second = open_input(context.written(), monitor);
  Source& other = second->source();
  const Traits& traits = other.traits();
  if (options.fit) {
    // A file that is compared has the size that it has.
    Traits shape = traits;
    shape.as_destination.takes_any_size = false;
    input = fit_input(std::move(input), shape, monitor);
  }
  Source& source = input->source();
  const bool with_metadata = !options.fit && same_metadata(source.traits(), traits);
  if (!with_metadata && source.traits().metadata.size + traits.metadata.size != 0) {
    monitor.warn(options.fit
                     ? fmt::format("with {} only the data is compared", monitor.wording().option("fit"))
                     : "the two have different metadata formats, so only the data is compared");
  }
  if (overlap(source.traits().footprint, traits.footprint)) {
    monitor.warn(fmt::format("{} and {} are the same storage, or overlap", source.name(), other.name()));
  }
  Reading reading(*input,
                  {.layout = layout_for(source.traits(), with_metadata, traits.alignment),
                   .by_chunks = !traits.as_source.snapshot_id.empty()},
                  options, monitor);
  Differences found(source.traits().info.block_size);
  compare_sides(reading, other, options.allocation.method != AllocationMethod::scan, false, monitor, found);
  if (other.size() != source.size()) {
    monitor.warn(other.size() > source.size()
                     ? fmt::format("{} is larger than the source; its last {} are not compared", other.name(),
                                   format_size(other.size() - source.size()))
                     : fmt::format("{} is {} bytes shorter than the source", other.name(),
                                   source.size() - other.size()));
  }
  for (const Source* side : {&source, &other}) {
    if (!side->watch().changed().empty()) {
      fail(ErrorKind::io, "{} was changed while it was compared, so the result says nothing", side->name());
    }
  }
  FullPlan plan = reading.plan();
  plan.destination = traits.info;
  FullReport report = reading.report(plan);
  found.write_to(report);
  report.compared = scope_of_sides(reading, false);
  return report;
}

/// Unpacks all of a snapshot that is read from front to back. Any other has had its files read that way.
FullReport read_through(Input& input, const ReadOptions& options, Monitor& monitor) {
  const Traits& traits = input.source().traits();
  Reading reading(input, {.layout = layout_for(traits, true), .takes_rounds = true}, options, monitor);
  if (traits.as_source.sequential) {
    Sink nowhere;
    reading.start("verify", nowhere)->run();
    MappedOnly nor_these;
    while (RangeStreamPtr ranges = input.next_round()) {
      reading.start_round(nor_these, std::move(ranges), true)->run();
    }
  }
  return reading.report(reading.plan());
}

}  // namespace

FullReport perform_verify(const Endpoint& source, const Endpoint& destination, const AnyOptions& options) {
  Context context({operation::verify, source, destination, options});
  return verify_against(open_input(source, context.monitor), context);
}

FullReport perform_verify_snapshot(const Endpoint& snapshot, const std::optional<Endpoint>& destination,
                                   const AnyOptions& options) {
  Context context({operation::verify, as_snapshot(snapshot), destination, options});
  auto input = open_input(context.source, context.monitor);
  ReadOptions unmapped = options;
  unmapped.allocation = {};
  for (const Footprint& layer : input->source().traits().also_reads) {
    read_through(*open_snapshot_alone(File::open(layer.file_path, O_RDONLY), context.monitor), unmapped,
                 context.monitor);
  }
  return destination ? verify_against(std::move(input), context)
                     : read_through(*input, options, context.monitor);
}

}  // namespace nvmeext
