#include "tracking/queued_discards.hpp"

#include <utility>

namespace nvmeext {
namespace {

constexpr Range whole_disk_bytes{0, UINT64_MAX};

}  // namespace

void QueuedDiscards::queue(Range range) {
  waiting_bytes_ += range.size();
  ranges_.add(round_outward(range, unit_));
  while (ranges_.count() > most_ranges_) {
    unit_ = std::max(2 * unit_, 64 * kib);
    ranges_.add(round_outward(ranges_.within(whole_disk_bytes), unit_, whole_disk_bytes));
  }
}

bool QueuedDiscards::begin_count() {
  counting_ = std::exchange(unjudged_, {});
  return !counting_.empty();
}

bool QueuedDiscards::end_count() {
  bool explained = true;
  for (const Range request : std::exchange(counting_, {})) {
    touched_ = true;
    if (ranges_.within({request.begin, request.begin + 1}).empty()) {
      explained = false;
      continue;
    }
    explained = explained && request.size() <= waiting_bytes_;
    waiting_bytes_ -= std::min(request.size(), waiting_bytes_);
  }
  return explained;
}

std::vector<Range> QueuedDiscards::take_changed() {
  if (!std::exchange(touched_, false)) {
    return {};
  }
  std::vector<Range> changed = ranges_.within(whole_disk_bytes);
  if (waiting_bytes_ == 0) {
    ranges_ = {};
    unit_ = 1;
  }
  return changed;
}

void QueuedDiscards::give_up() {
  touched_ = touched_ || waiting_bytes_ != 0;
  waiting_bytes_ = 0;
}

}  // namespace nvmeext
