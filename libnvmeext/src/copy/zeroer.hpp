#pragma once

#include <atomic>
#include <vector>

#include "allocation/sampler.hpp"
#include "base/buffer.hpp"
#include "base/monitor.hpp"
#include "copy/sink.hpp"

namespace nvmeext {

/// What has been learnt about zeroing a destination.
struct ZeroState {
  ZeroMethod highest = ZeroMethod::deallocate;
  bool may_skip = true;            ///< Whether ranges that are said to be empty can be left alone.
  bool is_used = false;            ///< Whether this run has had a hole that was worth it.
  std::uint64_t filled_bytes = 0;  ///< Of this run's holes that were not, and were written as zeros.
};

/// Zeroing turned out not to work, and some of what it was used on is no longer known.
class ZeroingLost : public Error {
  using Error::Error;
};

/// Makes a destination's holes read as zeros by the best way that works, and checks that it did.
class Zeroer {
 public:
  /// `resumed` says that an earlier run has zeroed ranges which this one does not know.
  Zeroer(Volume& volume, ZeroState state, bool resumed, std::uint64_t granule, Monitor& monitor);

  ZeroState state() const { return {ladder_[rung_], may_skip_, is_used_, filled_bytes_}; }
  bool deallocates() const { return ladder_[rung_] == ZeroMethod::deallocate; }

  /// Adds tasks that zero the ranges, which come in order.
  void clear(const std::vector<Range>& ranges, Tasks& tasks);
  /// Adds tasks that zero a span which data will be written into. An audit never zeroes the span again, but
  /// only the holes in it that are given to note_cleared().
  void clear_ahead(Range span, Tasks& tasks);
  void note_cleared(Range hole);
  /// Adds tasks that write zeros, for holes that are not worth zeroing.
  void overwrite(const std::vector<Range>& ranges, Tasks& tasks);
  /// Counts zeros that are written together with data.
  void note_filled(std::uint64_t size_bytes);
  /// Notes a range that is left alone because it is said to be empty.
  void skip(Range range);

  bool wants_audit() const;
  /// With no task in flight: reads back a sample of what was zeroed or skipped since the last audit. If
  /// that holds data, it steps down the ladder and does everything again.
  void audit();

 private:
  /// Ranges that were treated one way, and a sample of those not yet audited.
  struct Ledger {
    void add(Range range);

    Sampler unaudited;
    bool complete;
    std::vector<Range> ranges;
  };

  void zero(Range range);
  void write_zeros(Range range);
  bool holds_data(Ledger& ledger);
  void zero_again(std::vector<Range> ranges);

  Volume& volume_;
  Monitor& monitor_;
  std::uint64_t granule_;
  std::vector<ZeroMethod> ladder_;
  std::atomic<std::size_t> rung_{0};
  bool may_skip_;
  bool is_used_;
  std::uint64_t filled_bytes_;
  Ledger zeroed_;
  Ledger skipped_;
  Buffer zeros_;
};

/// The rungs that a destination offers from `highest` down, ending with written zeros.
std::vector<ZeroMethod> usable_ladder(const Traits& destination, ZeroMethod highest);

}  // namespace nvmeext
