#include "copy/reader.hpp"

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "copy/io_queue.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// Whether the fault may lie in a block, and not in the drive or the way to it.
bool may_be_bad_block(const Error& error, const Traits& traits) {
  constexpr std::uint8_t media_errors = 2;
  constexpr std::uint16_t access_denied = 0x286;
  if (const auto status = error.status()) {
    return status->sct() == media_errors && status->code() != access_denied;
  }
  const int cause = error.errno_value();
  return cause == ENODATA || cause == EILSEQ || cause == EBADMSG ||
         (cause == EIO && traits.as_source.eio_is_bad_block);
}

/// `visit` gets no blocks for a sample that is unreadable.
void read_sample_blocks(Source& source, const Layout& layout, const std::vector<Range>& samples,
                        Monitor& monitor, const std::function<void(Range, const Blocks*)>& visit) {
  if (samples.empty()) {
    return;
  }
  std::uint64_t stride = 0;
  for (const Range sample : samples) {
    stride = std::max(stride, round_up(sample.size() + layout.metadata_bytes(sample.size()), 4096));
  }
  const Buffer memory(samples.size() * stride);
  const auto blocks = [&](std::size_t i) {
    return Blocks(layout, samples[i], memory.bytes().subspan(i * stride, stride));
  };
  Reader reader(source, monitor, true);
  std::size_t index = 0;
  run_tasks(
      [&]() -> std::optional<Task> {
        const std::size_t i = index++;
        return i < samples.size() ? std::optional(reader.task(samples[i], blocks(i))) : std::nullopt;
      },
      monitor);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Blocks read = blocks(i);
    visit(samples[i], reader.unreadable(samples[i]).empty() ? &read : nullptr);
  }
}

}  // namespace

Task Reader::task(Range range, Blocks into) {
  return {.run = [this, range, into](int ring_errno) { read(range, into, ring_errno); },
          .fd = source_.ring_fd_for(range),
          .offset = range.begin,
          .data = into.data(range)};
}

void Reader::read(Range range, Blocks into, int ring_errno) {
  try {
    if (ring_errno != 0) {
      fail_errno(ring_errno, "cannot read {} at byte {}", source_.name(), range.begin);
    }
    source_.read(range.begin, into.data(range), into.metadata(range));
  } catch (const Error& error) {
    if (narrow(range, into, error)) {
      return;
    }
    if (!salvage_) {
      throw;
    }
    monitor_.warn(fmt::format("some reads of {} failed, but succeeded in smaller pieces", source_.name()));
  }
}

bool Reader::read_or_narrow(Range range, Blocks into) {
  try {
    source_.read(range.begin, into.data(range), into.metadata(range));
    return false;
  } catch (const Error& error) {
    return narrow(range, into, error);
  }
}

bool Reader::narrow(Range range, Blocks into, const Error& error) {
  const Traits& traits = source_.traits();
  if (!may_be_bad_block(error, traits)) {
    throw error;
  }
  const std::uint64_t unit = std::max(traits.alignment, traits.info.block_size);
  const Extent units = to_extent(range, unit);
  if (units.blocks > 1) {
    const std::uint64_t middle = (units.slba + units.blocks / 2) * unit;
    const bool in_first_half = read_or_narrow({range.begin, middle}, into);
    return read_or_narrow({middle, range.end}, into) || in_first_half;
  }
  if (!is_hole_error(error) && !salvage_) {
    throw reworded(error, fmt::format("LBA {} of {} is unreadable ({}); --salvage goes on past such blocks",
                                      range.begin / traits.info.block_size, source_.name(), error.what()));
  }
  into.blank(range);
  if (!is_hole_error(error)) {
    add_unreadable(range);
  }
  return true;
}

void Reader::add_unreadable(Range range) {
  const std::lock_guard lock(mutex_);
  auto next = unreadable_.lower_bound(range.begin);
  for (; next != unreadable_.end() && next->second <= range.end; next = unreadable_.erase(next)) {
    range = {std::min(range.begin, next->second), std::max(range.end, next->first)};
  }
  unreadable_[range.end] = range.begin;
}

std::vector<Range> Reader::unreadable(Range bounds) const {
  const std::lock_guard lock(mutex_);
  std::vector<Range> ranges;
  for (auto entry = unreadable_.upper_bound(bounds.begin);
       entry != unreadable_.end() && entry->second < bounds.end; ++entry) {
    ranges.push_back(intersection({entry->second, entry->first}, bounds));
  }
  return ranges;
}

void read_samples(Source& source, const std::vector<Range>& samples, Monitor& monitor,
                  const std::function<void(Range, Bytes)>& visit) {
  read_sample_blocks(source, layout_for(source.traits(), false), samples, monitor,
                     [&](Range sample, const Blocks* blocks) {
                       visit(sample, blocks != nullptr ? blocks->data(sample) : Bytes());
                     });
}

bool samples_are_blank(Source& source, const std::vector<Range>& samples, Monitor& monitor) {
  const std::uint32_t block_size = source.traits().info.block_size;
  const bool whole_blocks =
      std::all_of(samples.begin(), samples.end(), [&](Range sample) { return sample.end % block_size == 0; });
  bool blank = true;
  read_sample_blocks(source, layout_for(source.traits(), whole_blocks), samples, monitor,
                     [&](Range sample, const Blocks* blocks) {
                       blank = blank && blocks != nullptr && blocks->occupied({sample}).empty();
                     });
  return blank;
}

}  // namespace nvmeext
