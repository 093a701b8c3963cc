#include "copy/map_check.hpp"

#include "allocation/sampler.hpp"
#include "base/fail.hpp"
#include "base/zero.hpp"
#include "copy/blocks.hpp"
#include "copy/samples.hpp"

namespace nvmeext {
namespace {

constexpr std::size_t most_kept_ranges = 65536;

struct HoleCheck {
  std::vector<Range> with_data;
  bool saw_ones = false;
  std::uint64_t bytes_read = 0;
};

HoleCheck check_holes(Source& source, const std::vector<Range>& samples, Monitor& monitor) {
  HoleCheck check;
  read_samples(source, samples, monitor, [&](Range sample, Bytes data) {
    check.bytes_read += sample.size();
    if (is_zero(data)) {
      return;
    }
    if (source.traits().as_source.holes != HoleValue::zeros && is_filled_with(data, 0xff)) {
      check.saw_ones = true;
    } else {
      check.with_data.push_back(sample);
    }
  });
  return check;
}

}  // namespace

void add_to_fingerprint(std::uint64_t& fingerprint, Range range) {
  for (const std::uint64_t value : {range.begin, range.end}) {
    fingerprint = Sequence(fingerprint ^ value).below(UINT64_MAX);
  }
}

MapSummary summarize_map(const Source& source, RangeStreamPtr map, Monitor& monitor) {
  MapSummary summary;
  Sampler holes(layout_for(source.traits(), false).granule);
  std::uint64_t position = 0;
  for (; const auto range = map->next(); monitor.tick()) {
    summary.mapped_bytes += range->size();
    add_to_fingerprint(summary.fingerprint, *range);
    if (summary.first_ranges.size() < most_kept_ranges) {
      summary.first_ranges.push_back(*range);
    }
    holes.add({std::exchange(position, range->end), range->begin});
  }
  holes.add({position, source.size()});
  summary.hole_samples = holes.samples();
  return summary;
}

std::optional<MapSummary> check_map(Source& source, const MapCheck& how, Monitor& monitor) {
  const auto [unit, instead, insisted, is_written] = how;
  MapSummary summary;
  HoleCheck check;
  try {
    summary = summarize_map(source, align_ranges(source.map(), unit, {0, source.size()}), monitor);
    check = check_holes(source, summary.hole_samples, monitor);
    // Where writes are followed, a hole may have been filled since the walk, and even be a hole again. A lie
    // lasts.
    for (int look = 0; look < 4 && !check.with_data.empty() && is_written; ++look) {
      RangeCursor now(source.map());
      std::erase_if(check.with_data, [&](Range sample) { return !now.within(sample).empty(); });
      check.with_data = check_holes(source, check.with_data, monitor).with_data;
    }
  } catch (const Error& error) {
    if (insisted || error.kind() == ErrorKind::interrupted) {
      throw;
    }
    monitor.warn(fmt::format("{}; {}", error.what(), instead));
    return std::nullopt;
  }
  monitor.bytes_read += check.bytes_read;
  if (!check.with_data.empty()) {
    monitor.warn(
        fmt::format("{} calls LBA {} unallocated, but it holds data, so its map cannot be trusted; {}",
                    source.name(), check.with_data.front().begin / source.traits().info.block_size, instead));
    return std::nullopt;
  }
  if (check.saw_ones || source.traits().as_source.holes == HoleValue::ones) {
    monitor.warn(fmt::format("the holes of {} read as FFh, and count as zeros{}", source.name(),
                             monitor.wording().advise({"allocation", "keeps the exact bytes", "scan"})));
  }
  return summary;
}

}  // namespace nvmeext
