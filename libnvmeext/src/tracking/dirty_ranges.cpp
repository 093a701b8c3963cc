#include "tracking/dirty_ranges.hpp"

#include <bit>
#include <utility>

namespace nvmeext {
namespace {

constexpr std::uint64_t request_bytes = 64 * kib;

}  // namespace

double cost_of(const std::vector<Range>& ranges) {
  return static_cast<double>(total_size(ranges) + ranges.size() * request_bytes);
}

DirtyRanges::DirtyRanges(std::uint64_t size_bytes, std::size_t most_ranges, std::uint64_t most_bits)
    : size_bytes_(size_bytes),
      most_ranges_(most_ranges),
      unit_(std::max<std::uint64_t>(4096, std::bit_ceil(divide_up(size_bytes, most_bits)))) {}

void DirtyRanges::set_bits(Range range) {
  const Extent units = to_extent(range, unit_);
  for_each_unit({units.slba, units.slba + units.blocks}, 64, [&](Range part) {
    std::uint64_t& word = words_[part.begin / 64];
    const std::uint64_t mask = UINT64_MAX >> (64 - part.size()) << (part.begin % 64);
    set_bits_ += std::popcount(mask & ~word);
    word |= mask;
  });
}

void DirtyRanges::add(Range range) {
  range = intersection(round_outward(range, 4096), {0, size_bytes_});
  if (range.empty()) {
    return;
  }
  words_.empty() ? ranges_.add(range) : set_bits(range);
  if (ranges_.count() > most_ranges_) {
    words_.resize(divide_up(size_bytes_, 64 * unit_));
    for (const Range each : std::exchange(ranges_, {}).within({0, size_bytes_})) {
      set_bits(each);
    }
  }
}

double DirtyRanges::cost() const {
  return words_.empty() ? cost_of(ranges_.within({0, size_bytes_}))
                        : static_cast<double>(set_bits_ * (unit_ + request_bytes));
}

std::vector<Range> DirtyRanges::take_bits() {
  std::vector<Range> taken;
  std::size_t index = next_bit_ / 64;
  for (; index < words_.size() && taken.size() < most_ranges_; ++index) {
    for (std::uint64_t word = std::exchange(words_[index], 0); word != 0; word &= word - 1, --set_bits_) {
      const std::uint64_t begin = (index * 64 + std::countr_zero(word)) * unit_;
      append_merged(taken, {begin, std::min(begin + unit_, size_bytes_)});
    }
  }
  next_bit_ = index < words_.size() ? index * 64 : 0;
  return taken;
}

std::vector<Range> DirtyRanges::take() {
  if (words_.empty()) {
    return std::exchange(ranges_, {}).within({0, size_bytes_});
  }
  std::vector<Range> taken = take_bits();
  if (!has_more() && set_bits_ < most_ranges_ / 2) {
    ranges_.add(take_bits());
    words_ = std::vector<std::uint64_t>();
  }
  return taken;
}

}  // namespace nvmeext
