#include "copy/digests.hpp"

#include "base/hash.hpp"
#include "base/random.hpp"

namespace nvmeext {

// Resume files hold these sums. They go by granules, so that they do not depend on the size of a request.
void Digests::add(const Job& job) {
  for (const Range run : job.runs) {
    for_each_unit(run, granule_, [&](Range unit) {
      const std::uint64_t content = hash64(job.blocks.metadata(unit), hash64(job.blocks.data(unit)));
      const std::uint64_t placed = Sequence(content ^ unit.begin).below(UINT64_MAX);
      if (unit.begin >= earlier_end_) {
        sums_[unit.begin / stretch_bytes] += placed;
      } else if (earlier_sum_) {
        *earlier_sum_ += placed;
      }
    });
  }
}

std::optional<std::uint64_t> Digests::total() const {
  std::optional<std::uint64_t> all = earlier_sum_;
  for (const auto& [stretch, sum] : sums_) {
    all = all ? std::optional(*all + sum) : all;
  }
  return all;
}

void Digests::compare(const Digests& counterpart, std::uint64_t size_bytes, Differences& found) const {
  if (earlier_sum_ && earlier_sum_ != counterpart.earlier_sum_) {
    found.add({0, earlier_end_});
  }
  std::map<std::uint64_t, std::uint64_t> balance = sums_;
  for (const auto& [stretch, sum] : counterpart.sums_) {
    balance[stretch] -= sum;
  }
  for (const auto& [stretch, sum] : balance) {
    if (sum != 0) {
      found.add(
          intersection({stretch * stretch_bytes, (stretch + 1) * stretch_bytes}, {earlier_end_, size_bytes}));
    }
  }
}

}  // namespace nvmeext
