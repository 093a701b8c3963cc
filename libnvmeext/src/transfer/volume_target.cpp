#include "transfer/volume_target.hpp"

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/units.hpp"
#include "checks/cautions.hpp"
#include "checks/destination_contents.hpp"
#include "checks/refusals.hpp"
#include "checks/shape_advice.hpp"
#include "copy/room.hpp"
#include "copy/volume_sink.hpp"
#include "transfer/comparing.hpp"
#include "transfer/follower.hpp"
#include "transfer/resume.hpp"
#include "transfer/volume_rounds.hpp"

namespace nvmeext {
namespace {

class VolumeTarget : public Target {
 public:
  VolumeTarget(Volume& destination, Context& context)
      : destination_(destination),
        options_(context.options),
        mode_(context.mode),
        monitor_(context.monitor) {}

  const Traits& traits() const override { return destination_.traits(); }

  ReadingStyle check(Source& source) override {
    if (options_.zeroing == ZeroMethod::none) {
      fail(ErrorKind::usage, "holes need some way of zeroing");
    }
    const Layout layout = check_geometry(source, traits(), options_, monitor_);
    if (source.traits().as_source.has_rounds && layout.granule > layout_for(source.traits(), true).granule &&
        layout.granule > 4096) {
      fail(ErrorKind::refused,
           "the rounds of {} are finer than the blocks of {}; store the snapshot as a file first",
           source.name(), destination_.name());
    }
    check_resume_file(source.traits(), traits(), options_);
    warn_of_options(source.traits(), traits(), options_, monitor_);
    return {.layout = layout, .takes_rounds = true};
  }

  void prepare(Reading& reading, const Follower* follower, FullPlan& plan) override {
    reading_ = &reading;
    // A stream may have learnt its size from a map.
    check_fits(source().traits(), traits());
    resume_ = std::make_unique<Resume>(reading, destination_, options_, monitor_);
    zeroing_ = resume_->checkpoint().zeroing;
    // Our own passthrough to another partition could not be told from a write to the source.
    if (follower != nullptr && traits().nvme.space && follower->lies_in(traits().footprint.place.root)) {
      zeroing_.highest = ZeroMethod::written;
    }
    if (!warns_of_shape_late()) {
      reading.input().warn_of_shape(source(), destination_);
    }
    plan.destination_contents = destination_contents(destination_, monitor_);
    plan.resumed_at_bytes = resumed_at_bytes_ = resume_->checkpoint().offset;
    if (!traits().as_destination.starts_zero && !is_said_to_be_zero()) {
      plan.zeroing = usable_ladder(traits(), zeroing_.highest).front();
    }
    plan_holes(plan);
  }

  void first_pass() override {
    const std::vector<Range> earlier = resume_->done();
    digests_ = std::make_unique<Digests>(granule(), earlier.empty() ? 0 : earlier.back().end,
                                         earlier.empty() ? 0 : resume_->checkpoint().digest);
    resume_->save(resumed_at_bytes_, zeroing_, digests_->total());
    destination_.begin(source().traits().info.size_bytes);
    free_old_data();
    // A later run may be the one that verifies.
    copy_mapped(verifies_by_digests() && (options_.verify || resume_->active()));
    if (warns_of_shape_late()) {
      reading_->input().warn_of_shape(destination_, destination_);
    }
  }

  void verify(Differences& found) override {
    if (!options_.verify) {
      return;
    }
    const std::uint64_t bytes_read = monitor_.bytes_read;
    if (verifies_by_digests()) {
      monitor_.begin_phase("verify", std::nullopt);
      compare_with_digests(*digests_, source().size(), destination_,
                           checked_held_ranges(destination_, source().size(), granule(), monitor_),
                           reading_->layout(), reading_->tuning(), monitor_, found);
      compared_ = scope_of_digests(*reading_, *digests_, !reading_->reader().unreadable().empty());
    } else {
      compare_sides(*reading_, destination_, options_.allocation.method != AllocationMethod::scan, true,
                    monitor_, found);
      reading_->input().check_unchanged(false);
      compared_ = scope_of_sides(*reading_, true);
    }
    monitor_.bytes_read = bytes_read;
    if (!found.empty() && resume_->is_rescue() && !traits().as_destination.kept_at.empty()) {
      monitor_.warn(fmt::format("what was rescued stays in {}", traits().as_destination.kept_at));
    }
  }

  void begin_rounds() override {
    ZeroState zeroing = zeroing_;
    zeroing.filled_bytes = 0;
    rounds_ =
        std::make_unique<VolumeRounds>(*reading_, destination_, zeroing, rules_, options_.verify, monitor_);
  }

  void copy_round(RangeStreamPtr ranges, bool paused) override { rounds_->copy(std::move(ranges), !paused); }
  void finish_round(Differences& found) override { rounds_->finish(found); }

  bool compare_all(Differences& found) override {
    reading_->survey_again();
    digests_ = std::make_unique<Digests>(granule());
    copy_mapped(options_.verify);
    verify(found);
    return true;
  }

  void commit() override {
    notes_ = notes_on_twins(source().traits(), destination_, monitor_);
    destination_.commit();
    published_ = true;
    resume_->remove();
  }

  std::string abandon(const Error& cause) override {
    if (dynamic_cast<const ZeroingLost*>(&cause) != nullptr) {
      resume_->close_for_good();
    }
    if (resume_->is_rescue() || (can_go_on() && cause.kind() != ErrorKind::differs)) {
      return state(cause);
    }
    resume_->remove();
    std::string said = state(cause);
    destination_.discard();
    return said;
  }

  std::vector<Range> done() const override { return resume_->done(); }

  void describe(FullReport& report) const override {
    // The plan of a stream showed only what its start held.
    reading_->input().describe(report.plan);
    const ZeroState zeroing = rounds_ ? rounds_->zeroing() : zeroing_;
    report.plan.zeroing = monitor_.bytes_zeroed == 0            ? ZeroMethod::none
                          : zeroing.is_used || zeroing_.is_used ? zeroing.highest
                                                                : ZeroMethod::written;
    report.bytes_filled = report.plan.zeroing == ZeroMethod::written
                              ? report.bytes_zeroed
                              : zeroing_.filled_bytes + (rounds_ ? zeroing.filled_bytes : 0);
    if (zeroing.highest != ZeroMethod::deallocate && (zeroing.is_used || zeroing_.is_used)) {
      report.smallest_free_hole_bytes.reset();
    }
    report.equal = options_.verify ? std::optional(true) : std::nullopt;
    report.compared = compared_;
    report.notes = notes_;
  }

 private:
  Source& source() const { return reading_->input().source(); }
  std::uint64_t granule() const { return reading_->layout().granule; }

  bool updates() const {
    return rounds_ || (mode_.start == Start::update && !traits().as_destination.starts_zero);
  }
  /// What an earlier run wrote may be anywhere after its last checkpoint.
  bool is_said_to_be_zero() const {
    return mode_.start == Start::known_zero && !resume_->continues() && traits().as_destination.holds_data &&
           !traits().as_destination.takes_any_size;
  }
  /// These sources are read for the copy alone, so their layout is seen on the destination.
  bool warns_of_shape_late() const { return source().traits().as_source.sequential || mode_.rescues; }
  /// A second reading of these sources is impossible, or need not give the same bytes.
  bool verifies_by_digests() const {
    return source().traits().as_source.sequential || mode_.accepts_changes() || resume_->is_rescue();
  }
  bool can_go_on() const {
    return resume_->active() && (mode_.accepts_changes() || source().watch().changed().empty());
  }

  HoleRules choose_hole_rules() const {
    const AllocationMethod method = reading_->survey().method;
    const bool drive_maps = method != AllocationMethod::scan &&
                            source().traits().as_source.map_method == AllocationMethod::lba_status;
    // What a rescue has stored may lie anywhere ahead, and what it has not reached is worth keeping.
    return {.keeps_every_hole = options_.sparse_always || drive_maps || is_thin(traits()),
            .frees_zeros = options_.sparse_always,
            .expendable_end = resume_->is_rescue() ? 0 : source().traits().info.size_bytes.value_or(0)};
  }

  void plan_holes(FullPlan& plan) {
    rules_ = choose_hole_rules();
    const bool stay_free =
        plan.zeroing == ZeroMethod::deallocate || (plan.zeroing == ZeroMethod::none && zeroing_.may_skip);
    const bool writes_all = !zeroing_.may_skip || traits().as_source.map_method == AllocationMethod::scan;
    const bool fills =
        usable_ladder(traits(), zeroing_.highest).front() == ZeroMethod::written && writes_all && !updates();
    if (stay_free) {
      plan.smallest_free_hole_bytes =
          std::max(granule(), CostModel(traits(), rules_.keeps_every_hole).smallest_free_hole());
    } else if (options_.sparse_always) {
      monitor_.warn(fmt::format("{} cannot free blocks, so the source's holes may take space there",
                                destination_.name()));
    }
    const HoleFate holes = stay_free ? HoleFate::freed : fills ? HoleFate::filled : HoleFate::kept_or_filled;
    check_room(source(), reading_->survey(), destination_, holes, !resume_->is_rescue(), monitor_);
  }

  /// On a thin namespace, old data at the end could leave no room for new data at the start.
  void free_old_data() {
    const auto size = source().traits().info.size_bytes;
    const bool can_map = !source().traits().as_source.sequential && !resume_->is_rescue();
    if (!size || !is_crowded(traits(), reading_->survey().mapped_bytes) || is_said_to_be_zero() ||
        usable_ladder(traits(), zeroing_.highest).front() != ZeroMethod::deallocate ||
        (updates() && !can_map)) {
      return;
    }
    RangeStreamPtr kept = list_ranges(resume_->done());
    if (updates()) {
      kept = unite_ranges(std::move(kept), tight_map(source(), reading_->survey()));
    }
    const std::uint64_t freed = make_room(destination_, std::move(kept), *size, granule(), monitor_);
    has_made_room_ = true;
    // Any other copy comes to each of these holes again, and counts it then.
    if (updates() && freed != 0) {
      monitor_.bytes_zeroed += freed;
      zeroing_.is_used = true;
    }
  }

  std::string state(const Error& cause) const {
    const DestinationTraits& target = traits().as_destination;
    const std::string& name = destination_.name();
    const std::string where = target.kept_at.empty() ? "" : " in " + target.kept_at;
    const std::string done = format_size(total_size(resume_->done()));
    const Wording& wording = monitor_.wording();
    if (published_) {
      return name + " is complete";
    }
    if (can_go_on()) {
      return fmt::format("{} are safely copied{}, and the same command goes on from there", done, where);
    }
    if (resume_->is_rescue() && (!target.starts_zero || !where.empty())) {
      return fmt::format(
          "the {} that were rescued are{}, which is not a complete copy; keep it, and give another rescue another destination",
          done, where.empty() ? " on " + name : where);
    }
    if (target.starts_zero || !where.empty()) {
      const bool could_resume = options_.resume_file.empty() && wording.offers("resume_file");
      return name + (target.holds_data ? " is as it was" : " was not made") +
             (could_resume
                  ? fmt::format(" (with {}, a copy can go on later)", wording.option("resume_file", "STATE"))
                  : "");
    }
    if (dynamic_cast<const UnusableInput*>(&cause) != nullptr) {
      return name + " is not a usable copy";
    }
    return fmt::format(
        "{} is incomplete; the same command with {}{} writes only what is missing", name,
        wording.option("update"),
        mode_.start == Start::known_zero ? " in place of " + wording.option("destination_is_zero") : "");
  }

  std::unique_ptr<Sink> make_sink(Zeroer& zeroer) {
    const std::uint64_t size =
        source().traits().info.size_bytes.value_or(traits().info.size_bytes.value_or(0));
    if (updates()) {
      return std::make_unique<UpdateSink>(
          destination_, checked_held_ranges(destination_, size, granule(), monitor_), zeroer,
          reading_->layout(), reading_->tuning(), monitor_, resumed_at_bytes_, rules_);
    }
    RangeStreamPtr held = traits().as_destination.starts_zero && zeroer.state().may_skip ? nullptr
                          : is_said_to_be_zero() || !zeroer.state().may_skip             ? list_ranges({})
                          : has_made_room_ ? list_ranges({{0, size}})
                                           : held_ranges(destination_, size, granule(), monitor_);
    return std::make_unique<VolumeSink>(destination_, std::move(held), zeroer, monitor_, resumed_at_bytes_,
                                        rules_);
  }

  void copy_mapped(bool with_digests) {
    Zeroer zeroer(destination_, zeroing_, !rounds_ && !resume_->done().empty(), granule(), monitor_);
    const auto sink = make_sink(zeroer);
    const auto engine = reading_->start("copy", *sink, resumed_at_bytes_);
    if (with_digests) {
      engine->observe([this](const Job& job) { digests_->add(job); });
    }
    const auto checkpoint = [&] {
      const Monitor::Uninterrupted whole(monitor_);
      engine->drain();
      sink->flush(engine->position());
      resume_->save(engine->position(), zeroer.state(), with_digests ? digests_->total() : std::nullopt);
    };
    while (engine->step()) {
      if (sink->wants_flush() || resume_->due() ||
          (!monitor_.poll() && (resume_->active() || mode_.rescues))) {
        checkpoint();
      }
      monitor_.tick();
    }
    checkpoint();
    reading_->reader().check();
    monitor_.tick(true);
    zeroing_ = zeroer.state();
  }

  Volume& destination_;
  const AnyOptions& options_;
  const Mode& mode_;
  Monitor& monitor_;

  Reading* reading_ = nullptr;
  std::unique_ptr<Resume> resume_;
  ZeroState zeroing_;
  HoleRules rules_;
  bool has_made_room_ = false;
  std::uint64_t resumed_at_bytes_ = 0;

  std::unique_ptr<Digests> digests_;
  std::unique_ptr<VolumeRounds> rounds_;
  std::string compared_;
  std::vector<std::string> notes_;
  bool published_ = false;
};

}  // namespace

std::unique_ptr<Target> volume_target(Volume& destination, Context& context) {
  return std::make_unique<VolumeTarget>(destination, context);
}

}  // namespace nvmeext
