#include "copy/zeroer.hpp"

#include "base/fail.hpp"
#include "copy/io_queue.hpp"
#include "copy/samples.hpp"

namespace nvmeext {
namespace {

constexpr std::uint64_t bytes_per_task = 32 * mib;
constexpr std::size_t ranges_per_task = 16;
constexpr std::size_t most_remembered = std::size_t{1} << 18U;

}  // namespace

std::vector<ZeroMethod> usable_ladder(const Traits& destination, ZeroMethod highest) {
  std::vector<ZeroMethod> ladder = destination.as_destination.ladder;
  std::erase_if(ladder, [&](ZeroMethod method) { return method < highest; });
  ladder.push_back(ZeroMethod::written);
  return ladder;
}

Zeroer::Zeroer(Volume& volume, ZeroState state, bool resumed, std::uint64_t granule, Monitor& monitor)
    : volume_(volume),
      monitor_(monitor),
      granule_(std::max<std::uint64_t>(granule, 4096)),
      ladder_(usable_ladder(volume.traits(), state.highest)),
      may_skip_(state.may_skip),
      is_used_(state.is_used),
      filled_bytes_(state.filled_bytes),
      zeroed_{Sampler(granule_), !resumed},
      skipped_{Sampler(granule_), !resumed},
      zeros_(mib) {}

void Zeroer::Ledger::add(Range range) {
  unaudited.add(range);
  append_merged(ranges, range);
}

void Zeroer::write_zeros(Range range) {
  for_each_unit(range, zeros_.size(),
                [&](Range part) { volume_.write(part.begin, zeros_.bytes().first(part.size())); });
}

void Zeroer::zero(Range range) {
  // Only the end of the source can be in the middle of a block.
  Range whole{range.begin, std::max(range.begin, round_down(range.end, volume_.traits().alignment))};
  for (std::size_t rung = rung_; !whole.empty() && ladder_[rung] != ZeroMethod::written; rung = rung_) {
    if (volume_.zero(ladder_[rung], whole)) {
      range.begin = whole.begin = whole.end;
    } else if (rung_.compare_exchange_strong(rung, rung + 1) && ladder_[rung + 1] == ZeroMethod::written) {
      monitor_.warn(fmt::format("{} rejects the commands for zeroing, so zeros are written", volume_.name()));
    }
  }
  write_zeros(range);
}

void Zeroer::clear(const std::vector<Range>& ranges, Tasks& tasks) {
  std::vector<Range> batch;
  const auto add_task = [&] {
    tasks.push_back({[this, batch = std::exchange(batch, {})](int /*ring_errno*/) {
      for (const Range range : batch) {
        zero(range);
        monitor_.bytes_zeroed += range.size();
      }
    }});
  };
  for (const Range range : ranges) {
    is_used_ = true;
    zeroed_.add(range);
    for_each_unit(range, bytes_per_task, [&](Range part) {
      batch.push_back(part);
      if (batch.size() == ranges_per_task || total_size(batch) >= bytes_per_task) {
        add_task();
      }
    });
  }
  if (!batch.empty()) {
    add_task();
  }
}

void Zeroer::clear_ahead(Range span, Tasks& tasks) {
  for_each_unit(span, bytes_per_task,
                [&](Range part) { tasks.push_back({[this, part](int /*ring_errno*/) { zero(part); }}); });
}

void Zeroer::note_cleared(Range hole) {
  is_used_ = true;
  zeroed_.add(hole);
  monitor_.bytes_zeroed += hole.size();
}

void Zeroer::overwrite(const std::vector<Range>& ranges, Tasks& tasks) {
  for (const Range range : ranges) {
    tasks.push_back({[this, range](int /*ring_errno*/) { write_zeros(range); }});
    note_filled(range.size());
  }
}

void Zeroer::note_filled(std::uint64_t size_bytes) {
  filled_bytes_ += size_bytes;
  monitor_.bytes_zeroed += size_bytes;
}

void Zeroer::skip(Range range) { skipped_.add(range); }

bool Zeroer::wants_audit() const {
  return std::max(zeroed_.ranges.size(), skipped_.ranges.size()) >= most_remembered;
}

bool Zeroer::holds_data(Ledger& ledger) {
  const bool found =
      !samples_are_blank(volume_, std::exchange(ledger.unaudited, Sampler(granule_)).samples(), monitor_);
  if (found && !ledger.complete) {
    throw ZeroingLost(ErrorKind::io,
                      fmt::format("blocks of {} that should read as zeros hold data; copy "
                                  "again from the start with {}",
                                  volume_.name(), monitor_.wording().option("zeroing", "written")));
  }
  return found;
}

void Zeroer::zero_again(std::vector<Range> ranges) {
  RangeCursor left(list_ranges(ranges));
  std::uint64_t offset = 0;
  run_tasks(
      [&]() -> std::optional<Task> {
        auto range = left.first_from(offset);
        if (!range) {
          return std::nullopt;
        }
        offset = range->end = std::min(range->end, range->begin + bytes_per_task);
        zeroed_.unaudited.add(*range);
        return Task{[this, part = *range](int /*ring_errno*/) { zero(part); }};
      },
      monitor_);
  zeroed_.ranges = either(std::move(ranges), zeroed_.ranges);
}

void Zeroer::audit() {
  if (holds_data(skipped_)) {
    monitor_.warn(fmt::format("{} holds data where it was said to be empty, so all of its holes are zeroed",
                              volume_.name()));
    may_skip_ = false;
    is_used_ = true;
    monitor_.bytes_zeroed += total_size(skipped_.ranges);
    zero_again(std::exchange(skipped_.ranges, {}));
  }
  while (holds_data(zeroed_)) {
    if (ladder_[rung_] == ZeroMethod::written) {
      fail(ErrorKind::io, "{} does not read back the zeros that were written to it", volume_.name());
    }
    monitor_.warn(fmt::format("{} accepted zeroing by {}, but kept the data; trying {} instead",
                              volume_.name(), to_string(ladder_[rung_]), to_string(ladder_[rung_ + 1])));
    ++rung_;
    zero_again(std::exchange(zeroed_.ranges, {}));
  }
  for (Ledger* ledger : {&zeroed_, &skipped_}) {
    if (ledger->ranges.size() >= most_remembered) {
      ledger->ranges.clear();
      ledger->complete = false;
    }
  }
}

}  // namespace nvmeext
