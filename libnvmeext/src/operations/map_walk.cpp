#include "operations/map_walk.hpp"

#include <deque>

#include "allocation/layers_in_use.hpp"
#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "checks/refusals.hpp"
#include "operations/released.hpp"
#include "transfer/context.hpp"
#include "transfer/reading.hpp"

namespace nvmeext {
namespace {

/// The engine's runs, as a map.
class ScannedRanges : public RangeStream, private Sink {
 public:
  ScannedRanges(Reading& reading, Monitor& monitor)
      : monitor_(monitor), engine_(reading.start("map", *this)) {}

  std::optional<Range> next() override {
    while (found_.empty() && engine_->step()) {
      monitor_.tick();
    }
    if (found_.empty()) {
      return std::nullopt;
    }
    const Range range = found_.front();
    found_.pop_front();
    return range;
  }

 private:
  void deliver(Job& job, Tasks& /*tasks*/) override {
    found_.insert(found_.end(), job.runs.begin(), job.runs.end());
  }

  Monitor& monitor_;
  std::deque<Range> found_;
  std::unique_ptr<Engine> engine_;
};

/// A map is as fine as the source's blocks.
Layout map_layout(const Traits& source) {
  Layout layout = layout_for(source, true);
  layout.granule = std::max(source.info.block_size, source.has_block_size ? 1 : 4096U);
  return layout;
}

template <typename Walk>
void write_walk(Walk& walk, MapFormat format, const std::function<void(const std::string&)>& write) {
  const EndpointInfo source = walk.report().plan.source;
  if (!source.size_bytes) {
    fail(ErrorKind::usage, "a {} map needs the size at the start, which a raw stream does not give",
         format == MapFormat::bmap ? "bmap" : "ddrescue");
  }
  if (format == MapFormat::bmap) {
    std::vector<Extent> extents;
    while (const auto extent = walk.next()) {
      extents.push_back(*extent);
    }
    write(format_bmap(extents, *source.size_bytes, source.block_size));
    return;
  }
  DdrescueWriter writer(*source.size_bytes, '+', '?');
  write(writer.start());
  while (const auto extent = walk.next()) {
    write(
        writer.add({extent->slba * source.block_size, (extent->slba + extent->blocks) * source.block_size}));
  }
  write(writer.finish());
}

}  // namespace

struct MapWalk::State {
  State(const Endpoint& endpoint, const AnyOptions& options)
      : context({operation::map, endpoint, std::nullopt, options}),
        input(open_input(endpoint, context.monitor, MapDetail::exact)),
        reading(*input, {.layout = map_layout(input->source().traits())}, options, context.monitor),
        partitions(reading.survey().partitions) {
    // The extents stay whole: a map may be saved and used later, when no one has followed the writes.
    if (reading.survey().method == AllocationMethod::filesystem &&
        can_follow_writes(input->source().traits())) {
      show_use_of_busy_partitions(partitions, input->source().traits().footprint);
    }
    const bool scans =
        reading.survey().method == AllocationMethod::scan || input->source().traits().as_source.sequential;
    if (!scans) {
      context.monitor.begin_phase("map", std::nullopt);
    }
    ranges = align_ranges(
        scans ? std::make_unique<ScannedRanges>(reading, context.monitor) : reading.survey().ranges(), 1,
        all_bytes);
  }

  Context context;
  std::unique_ptr<Input> input;
  Reading reading;
  std::vector<PartitionUse> partitions;
  RangeStreamPtr ranges;
  std::exception_ptr failure;
};

MapWalk::MapWalk(const Endpoint& source, const AnyOptions& options)
    : state_(std::make_unique<State>(source, options)) {}
MapWalk::~MapWalk() = default;

std::optional<Extent> MapWalk::next() {
  // After a failure the walk cannot go on, and must not seem to have ended.
  if (state_->failure) {
    std::rethrow_exception(state_->failure);
  }
  try {
    state_->context.monitor.tick();
    const auto range = state_->ranges->next();
    return range ? std::optional(to_extent(*range, state_->input->info().block_size)) : std::nullopt;
  } catch (...) {
    state_->failure = std::current_exception();
    throw;
  }
}

FullReport MapWalk::report() const {
  FullPlan plan = state_->reading.plan();
  plan.partitions = state_->partitions;
  return state_->reading.report(plan);
}

void write_map(MapWalk& walk, MapFormat format, const std::function<void(const std::string&)>& write) {
  write_walk(walk, format, write);
}

struct ExtentWalk::State : MapWalk {
  using MapWalk::MapWalk;
};

ExtentWalk::ExtentWalk(const Endpoint& source, const ReadOptions& options)
    : state_(std::make_unique<State>(source, widened(options))) {}
ExtentWalk::ExtentWalk(ExtentWalk&& other) noexcept = default;
ExtentWalk& ExtentWalk::operator=(ExtentWalk&& other) noexcept = default;
ExtentWalk::~ExtentWalk() = default;

std::optional<Extent> ExtentWalk::next() { return state_->next(); }
Report ExtentWalk::report() const { return state_->report(); }

void write_map(ExtentWalk& walk, MapFormat format, const std::function<void(const std::string&)>& write) {
  write_walk(walk, format, write);
}

}  // namespace nvmeext
