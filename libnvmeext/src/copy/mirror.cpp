#include "copy/mirror.hpp"

namespace nvmeext {
namespace {

/// Blanks what `wanted` has and `runs` lacks: it is stale, or blank in some other spelling.
void blank_outside(const Blocks& blocks, const std::vector<Range>& runs, const std::vector<Range>& wanted) {
  for (const Range range : without(wanted, runs)) {
    blocks.blank(range);
  }
}

}  // namespace

Mirror::Mirror(Source& other, RangeStreamPtr held, const Layout& layout, const Tuning& tuning,
               Monitor& monitor, bool salvage)
    : reader_(other, monitor, salvage ? BadBlocks::list : BadBlocks::fail, ReadSide::destination),
      held_(std::move(held)),
      pool_(layout, tuning),
      read_(tuning.slots) {
  reader_.allow_reading_gaps();
}

std::optional<std::uint64_t> Mirror::next_visit(std::uint64_t offset) {
  const auto range = held_.first_from(offset);
  return range ? std::optional(range->begin) : std::nullopt;
}

void Mirror::prepare(const Job& job, Tasks& tasks) {
  read_[job.slot] = held_.within(job.window);
  reader_.add_tasks(read_[job.slot], pool_.blocks(job.slot, job.window), tasks);
}

std::vector<Range> Mirror::differences(const Job& job, std::uint64_t unit) const {
  const Blocks other = pool_.blocks(job.slot, job.window);
  const std::vector<Range> other_runs = other.occupied(read_[job.slot]);
  const std::vector<Range> compared = either(job.runs, other_runs);
  blank_outside(job.blocks, job.runs, compared);
  blank_outside(other, other_runs, compared);
  const auto same = [&](Range range) {
    return same_bytes(job.blocks.data(range), other.data(range)) &&
           same_bytes(job.blocks.metadata(range), other.metadata(range));
  };
  std::vector<Range> different;
  for (const Range range : compared) {
    if (!same(range)) {
      for_each_unit(range, unit, [&](Range part) { append_merged(different, same(part) ? Range{} : part); });
    }
  }
  for (const Range bad : reader_.unreadable(job.window)) {
    different.push_back(intersection(round_outward(bad, unit), job.window));
  }
  return normalized(std::move(different));
}

}  // namespace nvmeext
