#include "tracking/skipped_space.hpp"

#include <utility>

namespace nvmeext {
namespace {

bool any_within(const std::vector<Range>& ranges, Range bounds) {
  const auto first = std::partition_point(ranges.begin(), ranges.end(),
                                          [&](Range range) { return range.end <= bounds.begin; });
  return first != ranges.end() && first->begin < bounds.end;
}

}  // namespace

SkippedSpace::SkippedSpace(const std::vector<Range>& skipped, const std::vector<Range>& mounted_free,
                           const std::vector<Range>& partitions) {
  const std::vector<Range> read_from_disk = without(skipped, mounted_free);
  mounted_free_ = without(skipped, read_from_disk);
  for (const Range partition : partitions) {
    if (any_within(read_from_disk, partition)) {
      at_rest_.push_back({partition, complement(complement(read_from_disk, partition), partition)});
    }
  }
}

std::vector<Range> SkippedSpace::after_writes(const std::vector<Range>& written) {
  if (relies_on_mounts()) {
    written_.add(written);
    // Taking them out passes over the whole map, which is too slow for every round.
    if (written_.count() > std::max<std::size_t>(mounted_free_.size(), 100000)) {
      forget_written();
    }
  }
  std::vector<Range> doubted;
  for (AtRest& each : at_rest_) {
    if (!each.free.empty() && any_within(written, each.partition)) {
      doubted = either(std::move(doubted), std::exchange(each.free, {}));
    }
  }
  return doubted;
}

void SkippedSpace::forget_written() {
  mounted_free_ = without(mounted_free_, std::exchange(written_, {}).within({0, UINT64_MAX}));
}

std::vector<Range> SkippedSpace::take_surplus(std::size_t most_ranges) {
  if (mounted_free_.size() <= most_ranges) {
    return {};
  }
  std::vector<Range> smaller = mounted_free_;
  const auto middle = smaller.begin() + static_cast<std::ptrdiff_t>(smaller.size() / 2);
  std::nth_element(smaller.begin(), middle, smaller.end(),
                   [](Range a, Range b) { return a.size() < b.size(); });
  smaller.erase(middle, smaller.end());
  smaller = normalized(std::move(smaller));
  mounted_free_ = without(mounted_free_, smaller);
  return smaller;
}

std::vector<Range> SkippedSpace::after_second_answer(const std::vector<Range>& mounted_free) {
  forget_written();
  std::vector<Range> in_use = without(mounted_free_, mounted_free);
  mounted_free_ = without(mounted_free_, in_use);
  return in_use;
}

}  // namespace nvmeext
