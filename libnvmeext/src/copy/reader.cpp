#include "copy/reader.hpp"

#include "base/fail.hpp"
#include "base/zero.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// Whether it is what a fault of the whole drive gives, and yet may be a bad block. Linux's target reports
/// one as Internal Error or as Access Denied.
bool is_vague(const Error& error, const Traits& traits) {
  constexpr std::uint16_t internal_error = 0x006;
  constexpr std::uint16_t access_denied = 0x286;
  return error.status() ? has_status(error, internal_error) || has_status(error, access_denied)
                        : error.errno_value() == EIO && traits.as_source.eio_is_vague;
}

/// Whether the fault may lie in a block, and not in the drive or the way to it.
bool may_be_bad_block(const Error& error, const Traits& traits) {
  constexpr std::uint8_t media_errors = 2;
  if (is_vague(error, traits)) {
    return true;
  }
  if (const auto status = error.status()) {
    return status->sct() == media_errors;
  }
  const int cause = error.errno_value();
  return cause == ENODATA || cause == EILSEQ || cause == EBADMSG ||
         (cause == EIO && traits.as_source.eio_is_bad_block);
}

std::uint64_t least_read(const Traits& traits) { return std::max(traits.alignment, traits.info.block_size); }

Error interruption() { return {ErrorKind::interrupted, "interrupted"}; }

}  // namespace

Task Reader::task(Range range, Blocks into) {
  if (is_suspect(range)) {
    return {[this, range, into](int /*ring_errno*/) { read_suspect(range, into); }};
  }
  return {.run = [this, range, into](int ring_errno) { read(range, into, ring_errno); },
          .fd = source_.ring_fd_for(range),
          .offset = range.begin,
          .data = into.data(range),
          .lane = costs_.read_lane()};
}

void Reader::allow_reading_gaps() {
  const Traits& traits = source_.traits();
  // A hole may fail under DULBE, and so may the check of its protection information.
  reads_gaps_ = !rescues() && !traits.as_source.sequential && traits.metadata.size == 0 &&
                !(traits.nvme.space && traits.nvme.space->dulbe);
}

std::uint64_t Reader::add_tasks(const std::vector<Range>& ranges, Blocks into, std::vector<Task>& tasks) {
  const std::vector<Range> commands = reads_gaps_ ? costs_.reads(ranges) : ranges;
  auto next = ranges.begin();
  for (const Range command : commands) {
    const auto first = next;
    next = std::find_if(first, ranges.end(), [&](Range range) { return range.begin >= command.end; });
    tasks.push_back(task(command, into));
    if (*first != command) {
      tasks.back().run = [this, parts = std::vector(first, next), into](int ring_errno) {
        read_across(parts, into, ring_errno);
      };
    }
  }
  return total_size(commands);
}

void Reader::read_across(const std::vector<Range>& parts, Blocks into, int ring_errno) {
  const Range whole{parts.front().begin, parts.back().end};
  try {
    if (ring_errno == 0) {
      source_.read(whole.begin, into.data(whole));
      return;
    }
  } catch (const Error&) {
    // The fault may lie in a gap, which is none of the copy's business. If not, it shows again below.
  }
  reads_gaps_ = false;
  for (const Range part : parts) {
    if (monitor_.cancelled()) {
      throw interruption();
    }
    read(part, into);
  }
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
    if (policy_ == BadBlocks::fail || (!rescues() && is_vague(error, source_.traits()))) {
      throw;
    }
    monitor_.warn(fmt::format("some reads of {} failed, but succeeded in smaller pieces", source_.name()));
  }
}

bool Reader::read_or_narrow(Range range, Blocks into) {
  // A sample is small, and may be part of the checkpoint that a request to stop leads to.
  if (stopped_ || (monitor_.cancelled() && (rescues() || range.size() >= 32 * kib))) {
    give_up(range, interruption());
    return true;
  }
  try {
    source_.read(range.begin, into.data(range), into.metadata(range));
    count(range);
    return false;
  } catch (const Error& error) {
    return narrow(range, into, error);
  }
}

bool Reader::narrow(Range range, Blocks into, const Error& error) {
  const Traits& traits = source_.traits();
  if (!may_be_bad_block(error, traits)) {
    give_up(range, error);
    return true;
  }
  const std::uint64_t unit = least_read(traits);
  const Extent units = to_extent(range, unit);
  if (units.blocks > 1) {
    const std::uint64_t middle = (units.slba + units.blocks / 2) * unit;
    const bool in_first_half = read_or_narrow({range.begin, middle}, into);
    return read_or_narrow({middle, range.end}, into) || in_first_half;
  }
  const bool vague = is_vague(error, traits);
  // The drive may have been away for a moment, so the block has to fail between two that it gives.
  const bool was_alive = !vague || is_alive();
  if (vague && was_alive && can_read_again(range, into)) {
    return false;
  }
  if (is_hole_error(error)) {
    into.blank(range);
  } else if (!was_alive || ((vague || (!error.status() && error.errno_value() == EIO)) && !is_alive())) {
    give_up(range,
            reworded(error, fmt::format("{} no longer answers any read ({})", source_.name(), error.what())));
  } else if (policy_ == BadBlocks::fail) {
    const std::string advice =
        side_ == ReadSide::source ? monitor_.wording().advise({"salvage", "goes on past such blocks"}) : "";
    throw reworded(error,
                   fmt::format("LBA {} of {} is unreadable ({}){}", range.begin / traits.info.block_size,
                               source_.name(), error.what(), advice));
  } else {
    lose(range, into);
  }
  return true;
}

bool Reader::can_read_again(Range range, Blocks into) {
  try {
    source_.read(range.begin, into.data(range), into.metadata(range));
  } catch (const Error&) {
    return false;
  }
  count(range);
  return true;
}

/// EIO is what a bad block gives, and also what a drive gives that has gone away. A block is bad only if
/// another can be read after it has failed.
bool Reader::is_alive() {
  const auto storage = storage_read(source_.traits());
  if (!std::all_of(storage.begin(), storage.end(), forget_cached)) {
    return false;
  }
  const std::uint64_t unit = least_read(source_.traits());
  std::vector<std::uint8_t> block(unit);
  const auto can_read = [&](std::uint64_t offset) {
    offset = round_down(offset, unit);
    try {
      source_.read(offset, MutableBytes(block).first(std::min(unit, source_.size() - offset)));
      return true;
    } catch (const Error& error) {
      return is_hole_error(error);
    }
  };
  // A hole may read as zeros without the drive, so the place that gave data decides, if there is one. It
  // may have failed since; then any data elsewhere will do.
  const std::uint64_t known = last_readable_;
  if (known != nowhere && can_read(known)) {
    return true;
  }
  constexpr std::uint64_t probes = 32;
  for (std::uint64_t i = 0; i <= probes; ++i) {
    const std::uint64_t offset = i == probes ? source_.size() - 1 : source_.size() / probes * i;
    if (!is_suspect({offset, offset + 1}) && can_read(offset)) {
      if (!is_zero(block)) {
        last_readable_ = offset;
        return true;
      }
      if (known == nowhere || source_.traits().as_source.map_method == AllocationMethod::scan) {
        return true;
      }
    }
  }
  return false;
}

void Reader::read_suspect(Range range, Blocks into) {
  const std::lock_guard alone(one_at_a_time_);
  const std::uint64_t unit = std::max<std::uint64_t>(least_read(source_.traits()), 4096);
  // A drive that is still away says nothing about any block.
  bool has_answered = !stopped_ && (last_readable_ != nowhere || is_alive());
  for (std::uint64_t offset = range.begin; offset < range.end;) {
    if (stopped_ || monitor_.cancelled()) {
      give_up({offset, range.end}, interruption());
      return;
    }
    Range piece{offset, std::min(round_down(offset, unit) + unit, range.end)};
    read_or_narrow(piece, into);
    if (stopped_ && !monitor_.cancelled() && has_answered) {
      // Where it goes away again just after a place that was passed over, the step doubles.
      const auto before = unreadable({0, offset});
      const std::uint64_t step = !before.empty() && before.back().end == offset ? before.back().size() : 0;
      piece.end = std::min(round_up(std::max(piece.end, offset + step), unit), range.end);
      lose(piece, into);
      monitor_.warn(fmt::format(
          "{} went away again while byte {} was being read; the next {} bytes count as unreadable",
          source_.name(), piece.begin, piece.size()));
      const std::lock_guard lock(mutex_);
      culprit_ = piece;
    }
    has_answered = true;
    offset = piece.end;
  }
}

void Reader::lose(Range range, Blocks into) {
  into.blank(range);
  count(range);
  const std::lock_guard lock(mutex_);
  unreadable_.add(range);
}

void Reader::give_up(Range range, const Error& cause) {
  if (!rescues()) {
    throw cause;
  }
  stop(cause);
  const std::lock_guard lock(mutex_);
  unread_.add(range);
}

void Reader::count(Range range) {
  if (rescues()) {
    const std::lock_guard lock(mutex_);
    counted_[range.begin] += range.size();
    monitor_.done_bytes += range.size();
  }
}

std::uint64_t Reader::take_counted(Range window) {
  const std::lock_guard lock(mutex_);
  std::uint64_t total = 0;
  for (auto entry = counted_.begin(); entry != counted_.end() && entry->first < window.end;
       entry = counted_.erase(entry)) {
    total += entry->second;
  }
  return total;
}

void Reader::stop(const Error& cause) {
  const std::lock_guard lock(mutex_);
  if (!cause_) {
    cause_ = cause;
  }
  stopped_ = true;
}

void Reader::check() const {
  const std::lock_guard lock(mutex_);
  if (cause_) {
    throw Error(*cause_);
  }
}

std::vector<Range> Reader::unreadable(Range bounds) const {
  const std::lock_guard lock(mutex_);
  return unreadable_.within(bounds);
}

std::vector<Range> Reader::unread(Range bounds) const {
  const std::lock_guard lock(mutex_);
  return culprit_ ? without(unread_.within(bounds), {*culprit_}) : unread_.within(bounds);
}

void Reader::go_on_from(const RescueState& state) {
  unreadable_.add(state.unreadable);
  rescued_.add(state.rescued);
  suspects_.add(state.suspects);
}

std::pair<RescueState, std::uint64_t> Reader::state_at(std::uint64_t position, std::uint64_t granule) const {
  const std::vector<Range> gaps = round_outward(unread(), granule, {0, position});
  const std::vector<Range> done = either(complement(gaps, {0, position}), rescued_.within(all_bytes));
  const std::uint64_t offset = !done.empty() && done.front().begin == 0 ? done.front().end : 0;
  const std::lock_guard lock(mutex_);
  std::vector<Range> suspects = suspects_.within(all_bytes);
  if (culprit_) {
    suspects = {{culprit_->end, culprit_->end + std::max(mib, 2 * culprit_->size())}};
  } else if (cause_ && cause_->kind() != ErrorKind::interrupted) {
    suspects = either(suspects, gaps);
  }
  return {{without(unreadable_.within(all_bytes), complement(done, all_bytes)), without(done, {{0, offset}}),
           without(suspects, done)},
          offset};
}

}  // namespace nvmeext
