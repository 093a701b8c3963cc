#include "operations/volume_copy.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "copy/volume_sink.hpp"
#include "operations/comparing.hpp"
#include "operations/guards.hpp"
#include "operations/resume.hpp"

namespace nvmeext {
namespace {

/// One copy onto a volume, from its plan to its commit.
class VolumeCopy {
 public:
  VolumeCopy(Source& source, Volume& destination, const CloneOptions& options, Monitor& monitor)
      : source_(source),
        destination_(destination),
        options_(options),
        monitor_(monitor),
        reading_(source, check_pair(source, destination.traits(), options, monitor), options, options.salvage,
                 monitor),
        resume_(reading_, destination, options, monitor),
        plan_(make_plan()) {}

  Report run() {
    if (!announce(plan_, options_, monitor_)) {
      return reading_.report(plan_, true);
    }
    try {
      return write();
    } catch (const ZeroingLost&) {
      resume_.remove();
      rethrow_midway(state(), monitor_);
    } catch (const Error&) {
      rethrow_midway(state(), monitor_);
    }
  }

 private:
  const Traits& target() const { return destination_.traits(); }
  bool updates() const { return options_.update && !target().as_destination.starts_zero; }
  /// What an earlier run wrote may be anywhere after its last checkpoint.
  bool is_said_to_be_zero() const {
    return options_.destination_is_zero && !resume_.continues() && target().as_destination.holds_data &&
           !target().as_destination.takes_any_size;
  }

  Plan make_plan() {
    if (!source_.traits().as_source.sequential) {
      warn_of_layout(source_, source_.size(), target(), monitor_);
    }
    Plan plan = reading_.plan();
    plan.destination = target().info;
    plan.overwrites = target().as_destination.holds_data;
    plan.resumed_at_bytes = resume_.checkpoint().offset;
    if (!target().as_destination.starts_zero && !is_said_to_be_zero()) {
      plan.zeroing = usable_ladder(target(), resume_.checkpoint().zeroing.highest).front();
    }
    return plan;
  }

  std::string state() const {
    if (resume_.active()) {
      return fmt::format("the first {} are safely copied, and the same command goes on from there",
                         format_size(resume_.checkpoint().offset));
    }
    if (target().as_destination.starts_zero) {
      const bool could_resume =
          target().info.type == EndpointType::file && !source_.traits().as_source.sequential;
      return destination_.name() + (target().as_destination.holds_data ? " is as it was" : " was not made") +
             (could_resume ? " (with --resume STATE, a copy can go on later)" : "");
    }
    return fmt::format("{} is incomplete; the same command with --update writes only what is missing",
                       destination_.name());
  }

  std::unique_ptr<Sink> make_sink(Zeroer& zeroer) {
    const std::uint64_t size =
        source_.traits().info.size_bytes.value_or(target().info.size_bytes.value_or(0));
    const Layout& layout = reading_.layout();
    if (updates()) {
      return std::make_unique<UpdateSink>(
          destination_, checked_held_ranges(destination_, size, layout.granule, monitor_), zeroer, layout,
          reading_.tuning(), monitor_, plan_.resumed_at_bytes);
    }
    RangeStreamPtr held = target().as_destination.starts_zero && zeroer.state().may_skip ? nullptr
                          : is_said_to_be_zero() || !zeroer.state().may_skip
                              ? list_ranges({})
                              : held_ranges(destination_, size, layout.granule, monitor_);
    return std::make_unique<VolumeSink>(destination_, std::move(held), zeroer, monitor_,
                                        plan_.resumed_at_bytes);
  }

  /// Returns how it zeroed. Adds to `digests`, if there are any.
  ZeroMethod transfer(Digests* digests) {
    Zeroer zeroer(destination_, resume_.checkpoint().zeroing, plan_.resumed_at_bytes != 0,
                  reading_.layout().granule, monitor_);
    const auto sink = make_sink(zeroer);
    const auto engine = reading_.start("copy", *sink, plan_.resumed_at_bytes);
    if (digests != nullptr) {
      engine->observe([digests](const Job& job) { digests->add(job); });
    }
    const auto checkpoint = [&] {
      engine->drain();
      sink->flush(engine->position());
      resume_.save(engine->position(), zeroer.state());
    };
    while (engine->step()) {
      if (sink->wants_flush() || resume_.due() || (!monitor_.poll() && resume_.active())) {
        const Monitor::Uninterrupted whole(monitor_);
        checkpoint();
      }
      monitor_.tick();
    }
    checkpoint();
    monitor_.tick(true);
    return monitor_.bytes_zeroed != 0 ? zeroer.state().highest : ZeroMethod::none;
  }

  Report write() {
    resume_.save(plan_.resumed_at_bytes, resume_.checkpoint().zeroing);
    destination_.begin(source_.traits().info.size_bytes);
    // A second reading of these sources is impossible, or need not give the same bytes.
    const bool by_digests = source_.traits().as_source.sequential ||
                            ((options_.live || options_.salvage) && plan_.resumed_at_bytes == 0);
    Digests digests;
    plan_.zeroing = transfer(options_.verify && by_digests ? &digests : nullptr);
    check_source_unchanged(source_, options_.live);
    if (source_.traits().as_source.sequential) {
      warn_of_layout(destination_, source_.size(), target(), monitor_);
    }
    write_salvage_map(reading_.reader(), options_);

    const std::uint64_t bytes_read = monitor_.bytes_read;
    Differences found(plan_.source.block_size);
    if (options_.verify && by_digests) {
      compare_with_digests(digests, source_.size(), reading_, destination_, monitor_, found);
    } else if (options_.verify) {
      compare_sides(reading_, destination_, options_.allocation.method != AllocationMethod::scan, true,
                    monitor_, found);
    }
    monitor_.bytes_read = bytes_read;
    if (found.empty()) {
      destination_.commit();
    }
    resume_.remove();
    Report report = reading_.report(plan_);
    if (options_.verify) {
      found.write_to(report);
    }
    if (!found.empty()) {
      throw DifferenceError(report);
    }
    return report;
  }

  Source& source_;
  Volume& destination_;
  const CloneOptions& options_;
  Monitor& monitor_;
  Reading reading_;
  Resume resume_;
  Plan plan_;
};

}  // namespace

Report copy_to_volume(Source& source, Volume& destination, const CloneOptions& options, Monitor& monitor) {
  if (options.zeroing == ZeroMethod::none || (options.update && options.destination_is_zero)) {
    fail(ErrorKind::usage, "{}",
         options.update ? "--update and --destination-is-zero contradict each other"
                        : "holes need some way of zeroing");
  }
  return VolumeCopy(source, destination, options, monitor).run();
}

}  // namespace nvmeext
