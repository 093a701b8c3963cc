#include "transfer/pacing.hpp"

#include <algorithm>

#include "base/range.hpp"

namespace nvmeext {

double RoundTiming::next_seconds() const {
  return seconds * std::max(1.0, waiting_cost / std::max<double>(cost, 4 * mib));
}

Convergence::Verdict Convergence::after(const RoundTiming& round) {
  constexpr int patience = 5;
  const double next_seconds = round.next_seconds();
  stalls_ = next_seconds < 0.9 * best_seconds_ ? 0 : stalls_ + 1;
  best_seconds_ = std::min(best_seconds_, next_seconds);
  if (next_seconds <= max_pause_seconds_ * (stalls_ < 2 ? 0.5 : 0.9)) {
    stalls_ = std::min(stalls_, 2);
    return Verdict::short_enough;
  }
  return stalls_ < patience ? Verdict::go_on : Verdict::hopeless;
}

double standby_rest_seconds(const RoundTiming& round, double max_pause_seconds) {
  return round.next_seconds() <= std::max(1.0, max_pause_seconds) ? 1 : 0;
}

}  // namespace nvmeext
