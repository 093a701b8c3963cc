#include "transfer/reading.hpp"

#include <bit>

#include "base/fail.hpp"
#include "snapshot/sources.hpp"

namespace nvmeext {
namespace {

Tuning choose_tuning(const ReadOptions& options, const ReadingStyle& style, const SourceTraits& source) {
  const Layout& layout = style.layout;
  const bool by_chunks = style.by_chunks || source.sequential || !source.snapshot_id.empty();
  const std::uint64_t request = options.request_size_bytes;
  if (request != 0 && (!std::has_single_bit(request) ||
                       request < std::max<std::uint64_t>(layout.granule, 4096) || request > 64 * mib)) {
    fail(ErrorKind::usage, "the request size is {} bytes, but must be a power of two from {} to 64 MiB",
         request, std::max<std::uint64_t>(layout.granule, 4096));
  }
  Tuning tuning{.slots = options.queue_depth != 0 ? options.queue_depth : style.default_queue_depth,
                .window_bytes = by_chunks      ? snapshots::chunk_bytes
                                : request != 0 ? request
                                               : mib,
                .rate_limit_bytes = options.rate_limit_bytes};
  if (tuning.slots > 1024 || tuning.slots * tuning.window_bytes > 2 * gib) {
    fail(ErrorKind::usage, "the queue depth is {}, but may be 1024 at most, with 2 GiB of requests in all",
         tuning.slots);
  }
  return tuning;
}

}  // namespace

Reading::Reading(Input& input, const ReadingStyle& style, const ReadOptions& options, Monitor& monitor)
    : input_(input),
      request_{.allocation = options.allocation,
               .unit = style.layout.granule,
               .with_hint = !style.rescues,
               .takes_rounds = style.takes_rounds,
               .mounted_free_space = style.mounted_free_space},
      layout_(style.layout),
      tuning_(choose_tuning(options, style, input.source().traits().as_source)),
      monitor_(monitor),
      reader_(input.source(), monitor, style.rescues ? BadBlocks::rescue : BadBlocks::fail),
      survey_(input.survey(request_)) {
  // What a map file leaves out may be a bad sector.
  if (options.allocation.maps.empty()) {
    reader_.allow_reading_gaps();
  }
}

std::vector<Range> Reading::lost() const {
  const auto& origin = input_.source().traits().as_source.origin;
  return origin ? either(reader_.unreadable(), origin->lost) : reader_.unreadable();
}

FullPlan Reading::plan() const {
  FullPlan plan{{.source = input_.info(),
                 .method = survey_.method,
                 .method_reason = survey_.reason,
                 .mapped_bytes = survey_.mapped_bytes,
                 .partitions = survey_.partitions,
                 .filesystem_free_bytes = survey_.filesystem_free_bytes}};
  input_.describe(plan);
  return plan;
}

FullReport Reading::report(const FullPlan& plan) const {
  monitor_.deliver_warnings();
  FullReport report{{.plan = plan,
                     .bytes_read = monitor_.bytes_read,
                     .bytes_written = monitor_.bytes_written,
                     .bytes_zeroed = monitor_.bytes_zeroed,
                     .seconds = monitor_.clock.seconds(),
                     .warnings = monitor_.warnings(),
                     .snapshot_id = input_.source().traits().as_source.snapshot_id},
                    plan};
  report.plan.source.size_bytes = input_.info().size_bytes;
  for (const Range range : lost()) {
    report.unreadable.push_back(to_extent(range, plan.source.block_size));
  }
  return report;
}

std::unique_ptr<Engine> Reading::start(const char* phase, Sink& sink, std::uint64_t start_offset) {
  std::optional<std::uint64_t> total = survey_.mapped_bytes;
  if (start_offset != 0) {
    for (const RangeStreamPtr map = survey_.ranges(); const auto range = map->next();) {
      *total -= intersection(*range, {0, start_offset}).size();
    }
  }
  monitor_.begin_phase(phase, total);
  auto engine =
      std::make_unique<Engine>(reader_, survey_.ranges(), sink, layout_, tuning_, monitor_, start_offset);
  if (!survey_.checksums.empty() && !checks_) {
    checks_.emplace(survey_.checksums, reader_, layout_, start_offset, monitor_);
    engine->observe([this](const Job& job) { checks_->add(job); });
  }
  return engine;
}

std::unique_ptr<Engine> Reading::start_round(Sink& sink, RangeStreamPtr ranges, bool limited) {
  Tuning tuning = tuning_;
  tuning.rate_limit_bytes = limited ? tuning.rate_limit_bytes : 0;
  return std::make_unique<Engine>(reader_, std::move(ranges), sink, layout_, tuning, monitor_);
}

void Reading::survey_again() {
  request_.with_hint = false;
  survey_ = input_.survey(request_);
}

void Reading::finish() const {
  if (checks_) {
    checks_->finish();
  }
}

}  // namespace nvmeext
