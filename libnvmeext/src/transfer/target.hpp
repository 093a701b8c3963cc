// What a copy writes: a volume, a raw stream or a snapshot. transfer() calls the steps in this order.
#pragma once

#include "copy/compare_sink.hpp"
#include "report/results.hpp"
#include "transfer/reading.hpp"

namespace nvmeext {

class Follower;

class Target {
 public:
  virtual ~Target() = default;

  virtual const Traits& traits() const = 0;
  /// Storage that the target itself reads, and that the copy must therefore not write.
  virtual std::vector<Footprint> also_reads() const { return {}; }

  /// Refuses a source that it cannot take, and says how to read one that it can.
  virtual ReadingStyle check(Source& source) = 0;
  /// Completes the plan, and may still refuse. It writes nothing. Both objects last until the copy ends, and
  /// `follower` is null unless writes are followed.
  virtual void prepare(Reading& reading, const Follower* follower, FullPlan& plan) = 0;

  /// Copies all that is mapped, and flushes it.
  virtual void first_pass() = 0;
  /// Reads the first pass back, if that was asked for.
  virtual void verify(Differences& /*found*/) {}

  /// Comes once before any round.
  virtual void begin_rounds() {}
  /// Copies these ranges again. Within the pause there is no rate limit.
  virtual void copy_round(RangeStreamPtr ranges, bool paused) = 0;
  /// Flushes, and verifies if that was asked for, what the rounds have copied since the last call.
  virtual void finish_round(Differences& found) = 0;
  /// Makes the copy right wherever the source differs from it. False if the copy cannot be read back.
  virtual bool compare_all(Differences& /*found*/) { return false; }

  /// Makes the copy complete and visible.
  virtual void commit() {}
  /// After any failure from first_pass() on: leaves what a failed copy should, and says what that is.
  virtual std::string abandon(const Error& cause) = 0;

  /// The parts of the source that are safely stored.
  virtual std::vector<Range> done() const = 0;
  virtual void describe(FullReport& /*report*/) const {}
};

}  // namespace nvmeext
