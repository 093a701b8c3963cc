#include "damage/repair.hpp"

#include <nlohmann/json.hpp>

#include <nvmeext/device/lba_status.hpp>

#include "base/fail.hpp"
#include "base/hash.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "base/zero.hpp"
#include "checks/refusals.hpp"
#include "damage/repair_plan.hpp"
#include "endpoint/resolve.hpp"
#include "host/openers.hpp"
#include "report/documents.hpp"
#include "transfer/context.hpp"

namespace nvmeext {
namespace {

const char* action_name(RepairAction action) {
  switch (action) {
    case RepairAction::older: return "older";
    case RepairAction::backup: return "backup";
    case RepairAction::zeros: return "zeros";
    case RepairAction::rewrite: return "rewrite";
    case RepairAction::leave: break;
  }
  return "leave";
}

/// All that a ddrescue mapfile does not call rescued.
std::vector<Range> lost_by_rescue(const std::string& path, const Source& image) {
  const ParsedMap map = parse_ddrescue(lower_case(decode_text(read_whole_file(path, 256 * mib))), path);
  if (map.size_bytes == 0 || map.size_bytes > image.size()) {
    fail(ErrorKind::refused, "the map {} is not that of {}: it describes {} bytes, and that has {}", path,
         image.name(), map.size_bytes, image.size());
  }
  std::vector<Range> lost = complement(map.ranges, {0, map.size_bytes});
  const std::uint64_t block_size = image.traits().info.block_size;
  if (round_outward(lost, block_size, {0, image.size()}) != lost) {
    fail(ErrorKind::refused,
         "the map {} has losses that are not whole blocks of {}, which has {} bytes in each", path,
         image.name(), block_size);
  }
  return lost;
}

/// Carries out a plan: write, flush, read back.
class Mender {
 public:
  Mender(Volume& disk, Source* backup, Monitor& monitor)
      : disk_(disk),
        backup_(backup),
        monitor_(monitor),
        layout_(layout_for(disk.traits(), true)),
        pool_(layout_, {.slots = 1, .window_bytes = mib}) {}

  /// Returns the ranges that now hold what they should.
  std::vector<Range> run(const std::vector<RepairStep>& steps, std::uint64_t total_bytes) {
    monitor_.begin_phase("repair", total_bytes);
    disk_.begin(disk_.size());
    try {
      for (const RepairStep& step : steps) {
        if (step.action != RepairAction::leave) {
          for_each_unit(step.range, mib, [&](Range piece) { mend(piece, step.action); });
        }
      }
    } catch (const Error&) {
      disk_.flush(disk_.size());
      throw;
    }
    disk_.flush(disk_.size());
    std::vector<Range> mended;
    for (const auto& [piece, digest] : written_) {
      if (reads_back(piece, digest)) {
        append_merged(mended, piece);
      }
    }
    // This closes an image, so it comes after the last read.
    disk_.commit();
    monitor_.poll(true);
    return mended;
  }

 private:
  /// False, with a warning, if the drive fails it.
  bool succeeds(const std::function<void()>& transfer) {
    try {
      transfer();
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        throw;
      }
      monitor_.warn(error.what());
      return false;
    }
  }

  void mend(Range piece, RepairAction action) {
    monitor_.tick();
    const Blocks blocks = pool_.blocks(0, piece);
    const MutableBytes data = blocks.data(piece);
    Source* const from = action == RepairAction::rewrite ? &disk_
                         : action == RepairAction::zeros ? nullptr
                                                         : backup_;
    // Where no metadata is given, the drive makes the protection information.
    const MutableBytes metadata = from != nullptr && same_metadata(from->traits(), disk_.traits())
                                      ? blocks.metadata(piece)
                                      : MutableBytes();
    if (succeeds([&] {
          from != nullptr ? from->read(piece.begin, data, metadata) : fill(data, 0);
          disk_.write(piece.begin, data, metadata);
        })) {
      written_.emplace_back(piece, hash64(data, 0));
      monitor_.bytes_written += piece.size();
    }
    monitor_.done_bytes += piece.size();
  }

  /// A read without metadata has the drive check the protection information.
  bool reads_back(Range piece, std::uint64_t digest) {
    monitor_.tick();
    const MutableBytes data = pool_.blocks(0, piece).data(piece);
    if (!succeeds([&] { disk_.read(piece.begin, data); })) {
      return false;
    }
    if (hash64(data, 0) != digest) {
      fail(ErrorKind::differs, "{} does not give back what was written to bytes {} to {}; stop using it",
           disk_.name(), piece.begin, piece.end - 1);
    }
    return true;
  }

  Volume& disk_;
  Source* backup_;
  Monitor& monitor_;
  Layout layout_;
  WindowPool pool_;
  std::vector<std::pair<Range, std::uint64_t>> written_;
};

/// The log is the controller's, so it stays while it names anything beyond this disk.
bool acknowledge_log(const Source& disk) {
  const auto& space = disk.traits().nvme.space;
  if (!space || !bit(space->controller.identity().oacs, 9)) {
    return false;
  }
  const Range ours{disk.traits().first_lba, disk.traits().first_lba + disk.size() / space->block_size()};
  const auto is_ours = [&](Extent extent) {
    return extent.slba >= ours.begin && extent.slba + extent.blocks <= ours.end;
  };
  for (const LbaStatusElement& element :
       lba_status_recommendations(space->controller, read_lba_status_log(space->controller, false))) {
    if (element.nsid != space->nsid || (element.whole_namespace && !is_ours({0, space->identity.nsze})) ||
        !std::all_of(element.extents.begin(), element.extents.end(), is_ours)) {
      return false;
    }
  }
  read_lba_status_log(space->controller, true);
  return true;
}

/// An exclusive open does not keep out a program that never asked for one, such as a virtual machine.
void refuse_writers(const Footprint& footprint, const std::string& name) {
  if (const auto open = ranges_open_for_writing(footprint); !open.empty()) {
    fail(ErrorKind::refused, "{} is in use: {} has it open for writing", name, open[0].opener.name());
  }
}

class Repair {
 public:
  explicit Repair(const RepairRequest& request)
      : request_(request),
        options_(request.options),
        context_({operation::map, request.destination, std::nullopt, scan_options(request.options)}),
        monitor_(context_.monitor) {}

  Json run() {
    open();
    bad_ = options_.salvage_map.empty() ? BadRanges(scan_for_bad_blocks(*disk_, options_, monitor_))
                                        : BadRanges{lost_by_rescue(options_.salvage_map, *disk_), {}};
    plan_ = plan_repair({*disk_, backup(), bad_, request_.accepts_older, !options_.salvage_map.empty(),
                         request_.older_option},
                        monitor_);
    std::vector<Range> planned;
    for (const RepairStep& step : plan_.steps) {
      append_merged(planned, step.action != RepairAction::leave ? step.range : Range{});
      if (step.action == RepairAction::older) {
        monitor_.warn(
            "older blocks may not match what is around them; check the files that they belong to, and the file system");
      }
    }
    if (options_.dry_run) {
      return document(planned, without(bad_.at_risk, planned), false);
    }
    std::vector<Range> mended;
    if (!planned.empty()) {
      ask(document(planned, without(bad_.at_risk, planned), false));
      mended = Mender(*disk_, backup(), monitor_).run(plan_.steps, total_size(planned));
      check_backup();
    }
    return conclude(mended);
  }

 private:
  static AnyOptions scan_options(const AnyOptions& options) {
    AnyOptions plain;
    static_cast<ReadOptions&>(plain) = options;
    plain.language = options.language;
    return plain;
  }

  Source* backup() const { return backup_ ? &backup_->source() : nullptr; }

  void open() {
    const Endpoint& destination = request_.destination;
    if (is_stream(destination) || (request_.backup && is_stream(*request_.backup))) {
      fail(ErrorKind::usage, "repair reads and writes in any order, so it cannot use a stream");
    }
    if (is_file(destination) && destination.format.empty() && is_snapshot_file(destination.name)) {
      fail(ErrorKind::refused, "{} is a snapshot, which cannot be repaired; the backup comes second",
           destination.name);
    }
    if (request_.backup) {
      backup_ = open_input(with_snapshot_detected(*request_.backup), monitor_);
      check_source_at_rest(backup_->source(), false, monitor_);
    }
    // Once an image is open, our own qemu-nbd is among its writers.
    if (is_image(destination) && is_file(destination)) {
      refuse_writers(path_footprint(destination.name), destination.name);
    }
    disk_ = open_volume(destination, options_.dry_run ? Access::plan : Access::write, monitor_);
    if (backup_) {
      check_destination_apart(backup_->source().traits(), disk_->traits(), options_);
    }
    if (!is_image(destination)) {
      refuse_writers(disk_->traits().footprint, disk_->name());
    }
    disk_->begin_watch();
  }

  void check_backup() const {
    if (backup_ && !backup_->source().watch().changed().empty()) {
      fail(ErrorKind::io, "{} was changed during the repair, so what was taken from it may be wrong",
           backup()->name());
    }
  }

  void ask(const Json& plan) const {
    if (request_.confirm) {
      request_.confirm(plan);
    } else if (!options_.overwrite) {
      fail(ErrorKind::refused, "the repair writes to {}, which needs the setting 'overwrite'", disk_->name());
    }
    // The question may have been open for a long time, and an exclusive open does not stop every writer.
    for (const Source* side :
         {static_cast<const Source*>(disk_.get()), static_cast<const Source*>(backup())}) {
      if (side != nullptr && !side->watch().changed().empty()) {
        fail(ErrorKind::refused, "{} was changed after the repair had begun to read it; nothing was written",
             side->name());
      }
    }
  }

  /// Asks the drive again, and acknowledges its log only if nothing is left.
  Json conclude(const std::vector<Range>& mended) {
    std::vector<Range> at_risk = without(bad_.at_risk, mended);
    const bool asks_drive = options_.salvage_map.empty();
    for (const Range range : asks_drive ? mended : std::vector<Range>()) {
      at_risk = either(std::move(at_risk), ranges_in_doubt(*disk_, range, monitor_));
    }
    const bool is_sound = !bad_.lacks_list && at_risk.empty() && without(bad_.unreadable, mended).empty();
    bool acknowledged = false;
    try {
      acknowledged = asks_drive && is_sound && acknowledge_log(*disk_);
    } catch (const Error& error) {
      monitor_.warn(fmt::format("{}; the drive's notice stays pending", error.what()));
    }
    return document(mended, at_risk, acknowledged);
  }

  Json document(const std::vector<Range>& mended, const std::vector<Range>& at_risk,
                bool acknowledged) const {
    const std::uint32_t block_size = disk_->traits().info.block_size;
    std::vector<Range> ranges;
    ranges.reserve(plan_.steps.size());
    for (const RepairStep& step : plan_.steps) {
      ranges.push_back(step.range);
    }
    Json steps = extents_with_owners(ranges, plan_.owners, block_size);
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      steps[i]["action"] = action_name(plan_.steps[i].action);
      steps[i]["reason"] = plan_.steps[i].reason;
    }
    const auto described = [](const Source& side) {
      return to_json(FullPlan{{.source = side.traits().info}}).at("source");
    };
    Json result{{"destination", described(*disk_)}};
    if (backup_) {
      result["backup"] = described(backup_->source());
    }
    monitor_.deliver_warnings();
    result.update(
        {{"block_size", block_size},
         {"dry_run", options_.dry_run},
         {"steps", std::move(steps)},
         {"repaired_blocks", divide_up(total_size(mended), block_size)},
         {"unreadable", extents_with_owners(without(bad_.unreadable, mended), plan_.owners, block_size)},
         {"at_risk", extents_with_owners(at_risk, plan_.owners, block_size)},
         {"acknowledged", acknowledged},
         {"seconds", monitor_.clock.seconds()},
         {"warnings", monitor_.warnings()}});
    return result;
  }

  const RepairRequest& request_;
  const AnyOptions& options_;
  Context context_;
  Monitor& monitor_;
  std::unique_ptr<Input> backup_;
  std::unique_ptr<Volume> disk_;
  BadRanges bad_;
  RepairPlan plan_;
};

}  // namespace

Json perform_repair(const RepairRequest& request) { return Repair(request).run(); }

}  // namespace nvmeext
