// Whether a gap is worth a command of its own. Every such choice of the engine is made here.
#pragma once

#include <vector>

#include "base/range.hpp"
#include "copy/task.hpp"
#include "endpoint/traits.hpp"

namespace nvmeext {

class CostModel {
 public:
  /// With `keeps_every_hole`, no hole that can be free is filled to save a command.
  explicit CostModel(const Traits& endpoint, bool keeps_every_hole = false);

  /// The commands for an ordered list: ranges are joined where the gap costs less than another command.
  std::vector<Range> reads(const std::vector<Range>& ranges) const;
  std::vector<Range> writes(const std::vector<Range>& ranges) const;
  std::vector<Range> zeroings(const std::vector<Range>& ranges) const;

  /// Whether a hole that reads as zeros already is worth splitting a write for.
  bool is_worth_skipping(Range hole) const;
  /// Whether a hole that has to be cleared is cheaper to write than to zero.
  bool is_cheaper_to_write(Range hole) const;
  /// Whether it is left to a command for zeroing, which `deallocates` or not. If not, it is written.
  bool is_worth_zeroing(Range hole, bool deallocates) const;
  /// Of the holes that begin at a unit of freeing, the smallest that stays free.
  std::uint64_t smallest_free_hole() const;
  /// The last place, up to `offset`, at which a hole can be cut without keeping a unit from being freed.
  std::uint64_t cut_for_zeroing(std::uint64_t offset) const;

  /// A hole of this size stays free, whatever that costs.
  static constexpr std::uint64_t kept_hole_bytes = 16 * kib;

  /// Extents of a file that follow each other more closely than this are quicker to read across than to ask
  /// for.
  static constexpr std::uint64_t finest_extent_bytes = 64 * kib;

  /// Where its reads and its writes run, if not in io_uring.
  Lane read_lane() const;
  Lane write_lane() const;

  /// No unit of freeing counts as larger.
  static constexpr std::uint64_t largest_unit_bytes = 16 * mib;

 private:
  bool holds_a_unit(Range hole) const;
  bool must_stay_free(Range hole) const;

  Medium medium_;
  bool keeps_every_hole_;
  bool unit_is_advice_;  ///< A namespace only prefers its unit, and may free less.
  std::uint64_t unit_;
  std::uint64_t skew_;
};

}  // namespace nvmeext
