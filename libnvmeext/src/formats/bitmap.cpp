#include "formats/bitmap.hpp"

#include <bit>

#include "base/zero.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

constexpr const char* miscounted = "its files disagree with its bitmap's count of used clusters";

void append_clear_bits(std::vector<Range>& clear, std::uint64_t first_bit, Bytes bytes) {
  if (is_zero(bytes)) {
    append_merged(clear, {first_bit, first_bit + 8 * bytes.size()});
    return;
  }
  for (const std::uint8_t byte : bytes) {
    for (unsigned left = byte ^ 0xffU; left != 0;) {
      const int begin = std::countr_zero(left);
      const int end = begin + std::countr_one(left >> begin);
      append_merged(clear, {first_bit + begin, first_bit + end});
      left = left >> end << end;
    }
    first_bit += 8;
  }
}

}  // namespace

std::uint64_t estimate_by_samples(const Area& table, const std::function<std::uint64_t(Bytes)>& count) {
  constexpr std::uint64_t samples = 64;
  constexpr std::uint64_t sample_bytes = 4 * kib;
  if (table.size() <= 2 * samples * sample_bytes) {
    return count(table.read(0, table.size()));
  }
  const std::uint64_t stride = table.size() / samples;
  std::uint64_t total = 0;
  for (std::uint64_t i = 0; i < samples; ++i) {
    total += count(table.read(round_down(i * stride + stride / 2, sample_bytes), sample_bytes)) * stride /
             sample_bytes;
  }
  return total;
}

std::uint64_t estimate_free_clusters(const Area& bitmap, std::uint64_t cluster_count) {
  return estimate_by_samples(bitmap.part({{0, cluster_count / 8}}), [](Bytes bytes) {
    std::uint64_t clear = 0;
    for (const std::uint8_t byte : bytes) {
      clear += 8 - std::popcount(byte);
    }
    return clear;
  });
}

ClusterLedger::ClusterLedger(const Area& bitmap, std::uint64_t cluster_count)
    : cluster_count_(cluster_count) {
  bitmap.scan(bitmap.range(0, divide_up(cluster_count, 8)), [&](std::uint64_t offset, Bytes chunk) {
    for_each_unit({0, chunk.size()}, 512, [&](Range part) {
      append_clear_bits(free_, 8 * (offset + part.begin), chunk.subspan(part.begin, part.size()));
    });
  });
  // The last byte may have bits to spare.
  std::erase_if(free_, [&](Range range) { return range.begin >= cluster_count; });
  if (!free_.empty()) {
    free_.back().end = std::min(free_.back().end, cluster_count);
  }
  unclaimed_ = cluster_count - total_size(free_);
}

void ClusterLedger::claim(std::uint64_t first, std::uint64_t count) {
  require(first <= cluster_count_ && count <= cluster_count_ - first, "a file lies past its end");
  require(!touches(free_, {first, first + count}), "its bitmap calls a file's clusters free");
  require(count <= unclaimed_, miscounted);
  unclaimed_ -= count;
}

std::vector<Range> ClusterLedger::settle(std::uint64_t origin, std::uint64_t cluster_size) {
  require(unclaimed_ == 0, miscounted);
  for (Range& range : free_) {
    range = {origin + range.begin * cluster_size, origin + range.end * cluster_size};
  }
  return std::move(free_);
}

}  // namespace nvmeext::formats
