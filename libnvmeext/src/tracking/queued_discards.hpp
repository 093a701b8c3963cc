#pragma once

#include <vector>

#include "base/range_set.hpp"

namespace nvmeext {

/// The discards of one disk, from the time they are queued until they have landed.
///
/// Linux may join distant discards into one request, whose completion has only the first address and the
/// summed length. So each range is noted when it is queued. Since a completion does not say which ranges it
/// had, every completion touches all of them, until as many bytes have completed as were queued.
class QueuedDiscards {
 public:
  /// Beyond `most_ranges`, neighbours are joined.
  explicit QueuedDiscards(std::size_t most_ranges = 100000) : most_ranges_(most_ranges) {}

  void queue(Range range);
  /// `request` starts at the first address, and has the summed length.
  void complete(Range request) { unjudged_.push_back(request); }

  // Processors are read one after the other, so a completion may be seen before its ranges. It counts only
  // after all processors have been read once more: begin_count(), read, end_count().

  /// Whether there are completions to count.
  bool begin_count();
  /// False if a completion had ranges that were never seen, such as those queued before tracing began.
  bool end_count();

  /// Whether all that was queued has landed. False if nothing was queued.
  bool all_landed() const { return ranges_.count() != 0 && waiting_bytes_ == 0; }
  /// What may have changed since the last call, in order.
  std::vector<Range> take_changed();
  /// Stops waiting for completions, as for discards that failed before they became requests.
  void give_up();

 private:
  std::size_t most_ranges_;
  RangeSet ranges_;
  std::uint64_t unit_ = 1;
  std::uint64_t waiting_bytes_ = 0;
  bool touched_ = false;
  std::vector<Range> unjudged_, counting_;
};

}  // namespace nvmeext
