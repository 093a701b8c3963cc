#pragma once

#include <vector>

#include "base/range_set.hpp"

namespace nvmeext {

/// The free space that a live copy has left out, and that it must copy after all if that was wrong. All lists
/// are in order.
class SkippedSpace {
 public:
  SkippedSpace() = default;
  /// Of `skipped`, mounted file systems have vouched for what is in `mounted_free`. The rest was read from
  /// the disk, in `partitions` that seemed to be at rest.
  SkippedSpace(const std::vector<Range>& skipped, const std::vector<Range>& mounted_free,
               const std::vector<Range>& partitions);

  /// A partition that is written is not at rest, and its maps on the disk may lag behind its data. Gives what
  /// was left out by those maps, once.
  std::vector<Range> after_writes(const std::vector<Range>& written);

  bool relies_on_mounts() const { return !mounted_free_.empty(); }
  /// Gives what mounted file systems called free before but do not now, although it was not written, once.
  std::vector<Range> after_second_answer(const std::vector<Range>& mounted_free);
  /// Writes into free space split it, and a long run must not keep ever more pieces. Beyond `most_ranges`,
  /// this gives up the smaller half, which must then be copied.
  std::vector<Range> take_surplus(std::size_t most_ranges = 500000);

 private:
  void forget_written();

  struct AtRest {
    Range partition;
    std::vector<Range> free;
  };

  std::vector<AtRest> at_rest_;
  std::vector<Range> mounted_free_;
  RangeSet written_;  ///< Not yet taken out of that.
};

}  // namespace nvmeext
