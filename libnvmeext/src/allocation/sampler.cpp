#include "allocation/sampler.hpp"

namespace nvmeext {

template <typename Item>
void Sampler::Strata::offer(std::uint64_t count, Item item) {
  constexpr std::size_t most = 128;
  while (next_ < seen_ + count) {
    picked.push_back(item(next_ - seen_));
    if (picked.size() == most) {
      for (std::size_t i = 0; i < most / 2; ++i) {
        picked[i] = picked[2 * i + random_.below(2)];
      }
      picked.resize(most / 2);
      stride_ *= 2;
    }
    next_ = picked.size() * stride_ + random_.below(stride_);
  }
  seen_ += count;
}

// Resume files of version 1 hold a digest of the blocks that this picks from one range.
void Sampler::add(Range range) {
  if (range.empty()) {
    return;
  }
  const Extent units = to_extent(range, unit_);
  const auto unit = [&](std::uint64_t index) {
    return intersection({(units.slba + index) * unit_, (units.slba + index + 1) * unit_}, range);
  };
  ends_.offer(2, [&](std::uint64_t end) { return unit(end * (units.blocks - 1)); });
  spread_.offer(units.blocks, unit);
}

std::vector<Range> Sampler::samples() const {
  std::vector<Range> all = ends_.picked;
  all.insert(all.end(), spread_.picked.begin(), spread_.picked.end());
  std::sort(all.begin(), all.end(), [](Range a, Range b) { return a.begin < b.begin; });
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

}  // namespace nvmeext
