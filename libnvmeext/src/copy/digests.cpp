#include "copy/digests.hpp"

#include "base/hash.hpp"

namespace nvmeext {

void Digests::add(const Job& job) {
  for (const Range run : job.runs) {
    sums_[run.begin / stretch_bytes] +=
        hash64(job.blocks.metadata(run), hash64(job.blocks.data(run), run.begin));
  }
}

void Digests::compare(const Digests& other, std::uint64_t size_bytes, Differences& found) const {
  std::map<std::uint64_t, std::uint64_t> balance = sums_;
  for (const auto& [stretch, sum] : other.sums_) {
    balance[stretch] -= sum;
  }
  for (const auto& [stretch, sum] : balance) {
    if (sum != 0) {
      found.add({stretch * stretch_bytes, std::min((stretch + 1) * stretch_bytes, size_bytes)});
    }
  }
}

}  // namespace nvmeext
