// When a copy of a busy source rests, pauses its writers, or gives up. These classes read no clock and no
// device, so a test gives them any series of rounds.
#pragma once

#include <cstdint>

namespace nvmeext {

struct RoundTiming {
  double seconds = 0;
  double cost = 0;          ///< Of what the round copied. See cost_of().
  double waiting_cost = 0;  ///< Of what was written meanwhile.

  /// The next round is like this one, unless more is waiting than this one had.
  double next_seconds() const;
};

/// Judges whether the rounds have become short enough for the pause.
class Convergence {
 public:
  enum class Verdict { go_on, short_enough, hopeless };

  explicit Convergence(double max_pause_seconds) : max_pause_seconds_(max_pause_seconds) {}

  Verdict after(const RoundTiming& round);
  /// After a delay that says nothing of the rounds, such as a comparing pass.
  void forget_best() { best_seconds_ = never; }
  double best_seconds() const { return best_seconds_; }

 private:
  static constexpr double never = 1e18;

  double max_pause_seconds_;
  double best_seconds_ = never;
  int stalls_ = 0;
};

/// Limits how often missed writes are made up for. A standby may run for weeks, so only an unbroken series
/// counts.
class LossLimit {
 public:
  /// False once there have been too many.
  bool allows_another() { return ++in_series_ <= 3; }
  void note_caught_up() { in_series_ = 0; }

 private:
  std::uint32_t in_series_ = 0;
};

/// How long a standby rests after this round. It does not rest while it is behind.
double standby_rest_seconds(const RoundTiming& round, double max_pause_seconds);

}  // namespace nvmeext
