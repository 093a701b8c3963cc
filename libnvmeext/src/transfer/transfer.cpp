#include "transfer/transfer.hpp"

#include "base/fail.hpp"
#include "checks/cautions.hpp"
#include "checks/refusals.hpp"
#include "copy/describe.hpp"
#include "transfer/follower.hpp"
#include "transfer/salvage_map.hpp"

namespace nvmeext {
namespace {

class Transfer : private RoundTarget {
 public:
  Transfer(Input& input, Target& target, Context& context)
      : input_(input),
        target_(target),
        options_(context.options),
        mode_(context.mode),
        monitor_(context.monitor),
        style_(check_all()),
        follower_(mode_.follows_writes() ? std::make_unique<Follower>(input.source(), options_, monitor_)
                                         : nullptr),
        reading_(input, with_follower(style_), options_, monitor_),
        plan_(make_plan()) {}

  FullReport run() {
    ask();
    if (options_.dry_run) {
      FullReport report = reading_.report(plan_);
      report.dry_run = true;
      // What a snapshot lacks draws a warning, and is lost only by a real copy.
      if (input_.source().traits().as_source.origin) {
        report.unreadable.clear();
      }
      return report;
    }
    try {
      write();
    } catch (const Error& error) {
      abandon(error);
    }
    return report();
  }

 private:
  ReadingStyle check_all() {
    Traits read = input_.source().traits();
    for (Footprint& footprint : target_.also_reads()) {
      read.also_reads.push_back(std::move(footprint));
    }
    check_destination_apart(read, target_.traits(), options_);
    ReadingStyle style = target_.check(input_.source());
    if (!mode_.follows_writes()) {
      check_source_at_rest(input_.source(), mode_.accepts_changes(), monitor_);
    }
    check_salvage_map(read, target_.traits(), options_);
    warn_of_risks(input_.source(), monitor_);
    style.rescues = mode_.rescues;
    return style;
  }

  ReadingStyle with_follower(ReadingStyle style) const {
    if (follower_) {
      style.mounted_free_space = [this] { return follower_->mounted_free_space(); };
    }
    return style;
  }

  FullPlan make_plan() {
    FullPlan plan = reading_.plan();
    plan.destination = target_.traits().info;
    plan.overwrites = target_.traits().as_destination.holds_data;
    target_.prepare(reading_, follower_.get(), plan);
    return plan;
  }

  /// Shows the plan, and refuses to overwrite without leave.
  void ask() {
    monitor_.tick(true);
    if (options_.on_full_plan) {
      const Stopwatch question;
      options_.on_full_plan(plan_);
      monitor_.clock.leave_out(question);
    }
    if (plan_.overwrites && !options_.overwrite && !options_.dry_run) {
      fail(ErrorKind::refused, "this would overwrite {}, and the option 'overwrite' is not set",
           describe(target_.traits().info));
    }
    monitor_.tick(true);
  }

  void write() {
    target_.first_pass();
    reading_.finish();
    input_.check_unchanged(mode_.accepts_changes());
    write_salvage_map(reading_, target_.done(), options_);
    compared([&](Differences& found) { target_.verify(found); });
    copy_rounds();
    input_.check_size(mode_.consistency == Consistency::live || mode_.rescues);
    target_.commit();
  }

  void copy_rounds() {
    if (!follower_ && !input_.source().traits().as_source.has_rounds) {
      return;
    }
    target_.begin_rounds();
    if (follower_) {
      follower_->run(*this, reading_.layout().granule);
    }
    while (RangeStreamPtr ranges = input_.next_round()) {
      ++monitor_.round;
      monitor_.begin_phase("round", std::nullopt);
      target_.copy_round(std::move(ranges), false);
      finish();
    }
    check_source();
  }

  void copy(const std::vector<Range>& ranges, bool paused) override {
    target_.copy_round(list_ranges(ranges), paused);
  }

  void finish() override {
    compared([&](Differences& found) { target_.finish_round(found); });
  }

  bool compare_all() override {
    bool could = false;
    compared([&](Differences& found) { could = target_.compare_all(found); });
    return could;
  }

  void check_source() override { input_.check_unchanged(true); }
  const Survey& survey() const override { return reading_.survey(); }
  std::string name() const override { return target_.traits().info.name; }

  /// Runs a step that may compare the copy, and fails if that differs.
  void compared(const std::function<void(Differences&)>& step) {
    Differences found(plan_.source.block_size);
    step(found);
    if (!found.empty()) {
      Report failed = report();
      found.write_to(failed);
      throw DifferenceError(failed);
    }
  }

  FullReport report() const {
    FullReport report = reading_.report(plan_);
    report.rounds = follower_ ? std::optional(follower_->report()) : std::nullopt;
    target_.describe(report);
    for (std::string& note : input_.notes()) {
      report.notes.push_back(std::move(note));
    }
    return report;
  }

  /// For a handler: throws the error again as one from after the first write, with what is left.
  [[noreturn]] void abandon(const Error& error) {
    const std::string state = target_.abandon(error);
    keep_salvage_map(reading_, target_.done(), options_, monitor_);
    monitor_.deliver_warnings();
    if (error.kind() == ErrorKind::differs) {
      throw;
    }
    // A signal to the process group also ends a pipe's other side, or our qemu-nbd.
    if (error.kind() == ErrorKind::interrupted || !monitor_.poll(true)) {
      fail(ErrorKind::interrupted, "interrupted; {}", state);
    }
    throw Error(error.kind() == ErrorKind::damaged ? error.kind() : ErrorKind::io,
                fmt::format("{}; {}", error.what(), state), error.errno_value(), error.status());
  }

  Input& input_;
  Target& target_;
  const AnyOptions& options_;
  const Mode& mode_;
  Monitor& monitor_;
  ReadingStyle style_;
  /// It comes before the source is mapped, so that no write falls between the two.
  std::unique_ptr<Follower> follower_;
  Reading reading_;
  FullPlan plan_;
};

}  // namespace

FullReport transfer(Input& input, Target& target, Context& context) {
  return Transfer(input, target, context).run();
}

}  // namespace nvmeext
