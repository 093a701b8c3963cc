#include "checks/cautions.hpp"

#include "allocation/lba_status_map.hpp"
#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "copy/describe.hpp"
#include "device/logs.hpp"
#include "snapshot/folder.hpp"
#include "spec/verdict.hpp"

namespace nvmeext {
namespace {

/// Only the SMART log can make a drive "failing", so no other is read.
void warn_if_failing(const Traits& traits, const std::string& advice, Monitor& monitor) {
  const auto page =
      traits.nvme.space ? try_read_log(traits.nvme.space->controller, LogId::smart) : std::nullopt;
  if (const Health health = page ? judge_health({parse_smart_log(*page)}) : Health();
      health.verdict == Verdict::failing) {
    monitor.warn(
        fmt::format("{} is failing: {}{}", traits.info.name, join(health.reasons, ", and "), advice));
  }
}

}  // namespace

void warn_of_risks(const Source& source, Monitor& monitor) {
  warn_if_failing(source.traits(), monitor.wording().advise({"salvage", "keeps what can still be read"}),
                  monitor);
  const auto& space = source.traits().nvme.space;
  if (!space || !bit(space->controller.identity().oacs, 9)) {
    return;
  }
  const std::uint64_t start = source.traits().first_lba * space->block_size();
  std::vector<Extent> extents;
  try {
    const RangeStreamPtr ranges =
        lba_status_ranges(*space, LbaAction::tracked, {start, start + source.size()},
                          [](const std::string& text) { throw Error(ErrorKind::io, text); });
    for (std::optional<Range> range; extents.size() < 9 && (range = ranges->next());) {
      extents.push_back(to_extent(*range, space->block_size()));
    }
  } catch (const Error&) {
    // The list is advice. A copy does without it, and meets any bad block by itself.
  }
  if (!extents.empty()) {
    monitor.warn(fmt::format("{} reports that it may not be able to read {}{}", source.name(),
                             describe(extents),
                             monitor.wording().advise({"salvage", "goes on past such blocks"})));
  }
}

void warn_of_options(const Traits& source, const Traits& destination, const CloneOptions& options,
                     Monitor& monitor) {
  const std::string& name = destination.info.name;
  warn_if_failing(destination, "; do not trust it with this copy", monitor);
  if (destination.nvme.space && destination.nvme.space->dulbe) {
    monitor.warn(fmt::format("{} has DULBE on, so reading its holes fails instead of giving zeros", name));
  }
  snapshots::warn_of_children(name, monitor);
  if (!options.update || destination.as_destination.starts_zero) {
    return;
  }
  if (options.salvage) {
    monitor.warn(fmt::format(
        "blocks that cannot be read will become zeros on {}, even where it has an older copy of them; to keep those, rescue into another file, and let {} fill its gaps from {}",
        name, monitor.wording().command("repair"), name));
  }
  if (destination.as_destination.takes_any_size && destination.info.size_bytes > source.info.size_bytes) {
    monitor.warn(source.info.size_bytes
                     ? fmt::format("{} is longer than the source, and its last {} will be cut off", name,
                                   format_size(*destination.info.size_bytes - *source.info.size_bytes))
                     : fmt::format("if {} is longer than the stream, its end will be cut off", name));
  }
}

}  // namespace nvmeext
