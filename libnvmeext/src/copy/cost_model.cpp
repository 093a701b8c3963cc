#include "copy/cost_model.hpp"

namespace nvmeext {
namespace {

/// What one more command costs, as the bytes that could be moved in its time. Each is about where raising it
/// stops gaining speed.
struct Prices {
  std::uint64_t read;
  std::uint64_t write;
  std::uint64_t zeroing;
};

Prices prices_of(Medium medium) {
  switch (medium) {
    case Medium::memory: return {.read = 16 * kib, .write = 16 * kib, .zeroing = 32 * kib};
    case Medium::server: return {.read = 64 * kib, .write = 64 * kib, .zeroing = 128 * kib};
    case Medium::drive: break;
  }
  return {.read = 16 * kib, .write = 16 * kib, .zeroing = 256 * kib};
}

std::vector<Range> joined(const std::vector<Range>& ranges, std::uint64_t price) {
  std::vector<Range> commands;
  for (const Range range : ranges) {
    if (!commands.empty() && range.begin - commands.back().end < price) {
      commands.back().end = range.end;
    } else {
      commands.push_back(range);
    }
  }
  return commands;
}

}  // namespace

CostModel::CostModel(const Traits& endpoint, bool keeps_every_hole)
    : medium_(endpoint.medium),
      keeps_every_hole_(keeps_every_hole),
      unit_is_advice_(endpoint.nvme.space != nullptr),
      unit_(std::clamp<std::uint64_t>(endpoint.as_destination.free_unit_bytes, 1, largest_unit_bytes)),
      skew_(endpoint.as_destination.free_skew_bytes % unit_) {}

std::vector<Range> CostModel::reads(const std::vector<Range>& ranges) const {
  return joined(ranges, prices_of(medium_).read);
}

std::vector<Range> CostModel::writes(const std::vector<Range>& ranges) const {
  return joined(ranges, prices_of(medium_).write);
}

std::vector<Range> CostModel::zeroings(const std::vector<Range>& ranges) const {
  return joined(ranges, prices_of(medium_).zeroing);
}

bool CostModel::holds_a_unit(Range hole) const {
  return round_up(hole.begin + skew_, unit_) < round_down(hole.end + skew_, unit_);
}

bool CostModel::must_stay_free(Range hole) const {
  return keeps_every_hole_ ? unit_is_advice_ || holds_a_unit(hole)
                           : hole.size() >= kept_hole_bytes && holds_a_unit(hole);
}

bool CostModel::is_worth_skipping(Range hole) const {
  return hole.size() >= prices_of(medium_).write || must_stay_free(hole);
}

bool CostModel::is_cheaper_to_write(Range hole) const { return hole.size() < prices_of(medium_).zeroing; }

bool CostModel::is_worth_zeroing(Range hole, bool deallocates) const {
  return (deallocates && must_stay_free(hole)) || (!is_cheaper_to_write(hole) && holds_a_unit(hole));
}

std::uint64_t CostModel::smallest_free_hole() const {
  return keeps_every_hole_ ? (unit_is_advice_ ? 1 : unit_) : std::max(kept_hole_bytes, unit_);
}

std::uint64_t CostModel::cut_for_zeroing(std::uint64_t offset) const {
  return offset - std::min(offset, (offset + skew_) % unit_);
}

Lane CostModel::read_lane() const { return medium_ == Medium::memory ? Lane::computing : Lane::waiting; }

// A file in memory takes one write at a time, so more threads would only spin on its lock.
Lane CostModel::write_lane() const { return medium_ == Medium::memory ? Lane::at_once : Lane::waiting; }

}  // namespace nvmeext
