#pragma once

#include "copy/cost_model.hpp"
#include "copy/mirror.hpp"
#include "copy/sink.hpp"
#include "copy/zeroer.hpp"

namespace nvmeext {

/// How far a sink goes to leave holes free.
struct HoleRules {
  bool keeps_every_hole = false;
  /// For an update: a hole is freed even where the volume has zeros in it already.
  bool frees_zeros = false;
  /// Up to here, the volume may be freed ahead of the copy: nothing in it is needed, and no job will have
  /// `left` ranges that an earlier run has stored.
  std::uint64_t expendable_end = 0;
};

/// Writes the runs to a volume, and sees to it that the holes between them read as zeros. Where holes are too
/// small to be worth a command each, it frees a long span first, and then writes the data into it.
class VolumeSink : public Sink {
 public:
  /// `held` is where the volume may hold data; null for one that this copy has just made.
  VolumeSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, Monitor& monitor,
             std::uint64_t start_offset, const HoleRules& rules);

  void deliver(Job& job, Tasks& tasks) override;
  bool can_leave_gaps() const override { return true; }
  bool wants_flush() const override { return zeroer_.wants_audit(); }
  void flush(std::uint64_t offset) override;

 protected:
  void check_fits(const Job& job) const;
  /// What the source's map leaves out of these ranges is written as zeros.
  void write(const Job& job, const std::vector<Range>& ranges, Tasks& tasks);
  /// For a sink that sees only the part of a hole within one window.
  bool is_worth_zeroing_part(Range hole, Range window) const;

  HoleRules rules_;
  Zeroer& zeroer_;
  CostModel costs_;

 private:
  /// What is to be done about holes.
  struct Holes {
    std::vector<Range> to_zero;
    std::vector<Range> to_write;
  };

  bool must_clear(Range hole);
  /// Decides on the hole up to `offset`. It is taken to go on for `more_bytes`.
  void settle(std::uint64_t offset, Holes& holes, std::uint64_t more_bytes = 0);
  /// Adds tasks that free one span for all these holes, if that is the better way.
  bool free_ahead(const Job& job, const std::vector<Range>& holes, Tasks& tasks);

  /// Everything before this has been written, zeroed or skipped. It lags, so that holes are zeroed whole.
  std::uint64_t settled_;
  std::uint64_t hole_begin_;     ///< Of the hole that `settled_` lies in.
  std::uint64_t freed_end_ = 0;  ///< From `settled_` to here, the volume has been freed ahead.
  std::uint64_t ahead_bytes_ = 4 * mib;
  Volume& volume_;
  std::optional<RangeCursor> held_;
  Monitor& monitor_;
};

/// Writes the mapped ranges, zeros and all, and touches nothing else.
class RoundSink : public VolumeSink {
 public:
  RoundSink(Volume& volume, Zeroer& zeroer, Monitor& monitor, const HoleRules& rules)
      : VolumeSink(volume, nullptr, zeroer, monitor, 0, rules) {}

  bool sees_holes() const override { return false; }
  void deliver(Job& job, Tasks& tasks) override;
};

/// Compares first, and touches only what differs, and small gaps within that.
class UpdateSink : public VolumeSink {
 public:
  UpdateSink(Volume& volume, RangeStreamPtr held, Zeroer& zeroer, const Layout& layout, const Tuning& tuning,
             Monitor& monitor, std::uint64_t start_offset, const HoleRules& rules);

  std::optional<std::uint64_t> next_visit(std::uint64_t offset) override {
    return mirror_.next_visit(offset);
  }
  void prepare(Job& job, Tasks& tasks) override;
  bool examines() const override { return true; }
  void examine(Job& job) override;
  void deliver(Job& job, Tasks& tasks) override;

 private:
  Mirror mirror_;
  std::uint64_t granule_;
  std::vector<std::vector<Range>> different_;  ///< By slot.
};

}  // namespace nvmeext
