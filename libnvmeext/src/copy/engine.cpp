#include "copy/engine.hpp"

namespace nvmeext {
namespace {

/// A stretch with nothing to read goes to the sink in pieces, so that zeroing it can be watched and stopped.
constexpr std::uint64_t longest_empty_window = 256 * mib;
/// Looking through fewer zeros than this is quicker than waking a thread for it.
constexpr std::uint64_t least_shared_scan = 256 * kib;

}  // namespace

Engine::Engine(Reader& reader, RangeStreamPtr map, Sink& sink, const Layout& layout, const Tuning& tuning,
               Monitor& monitor, std::uint64_t start_offset)
    : reader_(reader),
      map_(std::move(map)),
      sink_(sink),
      granule_(layout.granule),
      tuning_(tuning),
      monitor_(monitor),
      position_(start_offset),
      slots_(tuning.slots),
      pool_(layout, tuning),
      queue_(std::min<std::size_t>(tuning.slots, 64)) {}

std::optional<Range> Engine::next_window() {
  const auto data = map_.first_from(position_);
  // A stream learns its size as its map ends, so this comes second.
  const std::uint64_t end = reader_.source().traits().info.size_bytes.value_or(INT64_MAX);
  if (position_ >= end) {
    return std::nullopt;
  }
  const std::uint64_t wanted = std::min(data ? data->begin : end, sink_.next_visit(position_).value_or(end));
  const std::uint64_t window_start = wanted < end ? round_down(wanted, tuning_.window_bytes) : end;
  if (!sink_.sees_holes()) {
    return data ? std::optional(Range{window_start, std::min(window_start + tuning_.window_bytes, end)})
                : std::nullopt;
  }
  if (window_start > position_) {
    return Range{position_,
                 std::min(window_start, round_down(position_, longest_empty_window) + longest_empty_window)};
  }
  return Range{position_, std::min(window_start + tuning_.window_bytes, end)};
}

bool Engine::plan_job(Job& job) {
  try {
    const auto window = reader_.has_stopped() ? std::nullopt : next_window();
    ended_ = !window;
    if (!window || ((alone_ || reader_.is_suspect(*window)) && started_ != retired_)) {
      return false;
    }
    job.window = *window;
    job.mapped = map_.within(*window);
  } catch (const Error& error) {
    if (!reader_.rescues()) {
      throw;
    }
    reader_.stop(error);
    ended_ = true;
    return false;
  }
  alone_ = reader_.is_suspect(job.window);
  job.left = reader_.rescued_before(job.window);
  if (!job.left.empty()) {
    job.mapped = without(job.mapped, job.left);
  }
  return true;
}

bool Engine::start_job() {
  Slot& next = slot(started_);
  Job& job = next.job;
  if (ended_ || started_ - retired_ == slots_.size() || delay() > 0 || !plan_job(job)) {
    return false;
  }
  position_ = job.window.end;
  job.slot = started_++ % slots_.size();
  job.blocks = pool_.blocks(job.slot, job.window);
  next.read_bytes = reader_.add_tasks(job.mapped, job.blocks, tasks_);
  sink_.prepare(job, tasks_);
  if (tuning_.rate_limit_bytes != 0) {
    // Time spent idle buys a burst of a tenth of a second, and no more.
    next_start_seconds_ =
        std::max(next_start_seconds_, clock_.seconds() - 0.1) +
        static_cast<double>(next.read_bytes) / static_cast<double>(tuning_.rate_limit_bytes);
  }
  // From here on, the slot may belong to another thread.
  submit_reads(next);
  return true;
}

double Engine::delay() const {
  return tuning_.rate_limit_bytes == 0 ? 0 : next_start_seconds_ - clock_.seconds();
}

void Engine::submit_tasks(Slot& slot) {
  if (tasks_.empty()) {
    tasks_.swap(slot.job.afterwards);
  }
  slot.pending = tasks_.size();
  for (Task& task : tasks_) {
    task.tag = slot.job.slot;
    queue_.submit(std::move(task));
  }
  tasks_.clear();
}

void Engine::submit_reads(Slot& slot) {
  slot.sifted = !tasks_.empty() &&
                std::all_of(tasks_.begin(), tasks_.end(), [](const Task& task) { return task.fd < 0; });
  if (slot.sifted) {
    // One thread does it all, while the data is in its cache. The other jobs keep the device busy.
    const bool computes = std::all_of(tasks_.begin(), tasks_.end(),
                                      [](const Task& task) { return task.lane == Lane::computing; });
    auto run = [this, &slot, reads = std::exchange(tasks_, {})](int /*ring_errno*/) {
      for (const Task& read : reads) {
        if (abandoned_) {
          return;
        }
        read.run(0);
      }
      sift(slot);
    };
    tasks_.push_back({.run = std::move(run), .lane = computes ? Lane::computing : Lane::waiting});
  }
  submit_tasks(slot);
}

void Engine::sift(Slot& slot) {
  Job& job = slot.job;
  const auto gaps = round_outward(reader_.unread(job.window), granule_, job.window);
  slot.has_gaps = !gaps.empty();
  if (slot.has_gaps) {
    slot.read_bytes -= total_size(job.mapped);
    job.left = either(job.left, gaps);
    job.mapped = without(job.mapped, gaps);
    slot.read_bytes += total_size(job.mapped);
  }
  // A map may be finer than the granule, and then the rest of a granule is a hole.
  const std::vector<Range> granules = round_outward(job.mapped, granule_, job.window);
  for (const Range rest : granules == job.mapped ? std::vector<Range>() : without(granules, job.mapped)) {
    job.blocks.blank(rest);
  }
  job.runs = job.blocks.occupied(granules);
  slot.readable = !job.runs.empty() && granules == job.mapped;
  sink_.examine(job);
}

void Engine::deliver(Slot& slot) {
  Job& job = slot.job;
  if (!std::exchange(slot.sifted, true)) {
    sift(slot);
  }
  if (slot.has_gaps && !sink_.can_leave_gaps()) {
    cut_at_ = std::min(cut_at_, delivered_);
  }
  if (delivered_++ >= cut_at_) {
    return;
  }
  if (slot.readable) {
    reader_.note_readable(job.runs.back().begin);
  }
  if (!job.mapped.empty()) {
    sifting_is_slow_ =
        total_size(job.mapped) >= (sink_.examines() ? 0 : total_size(job.runs)) + least_shared_scan;
  }
  monitor_.bytes_read += slot.read_bytes;
  for (const auto& observer : observers_) {
    observer(job);
  }
  sink_.deliver(job, tasks_);
  submit_tasks(slot);
}

bool Engine::advance() {
  const std::uint64_t before = delivered_ + retired_;
  // One at a time, so that its writes and the next reads start before the next window is searched for zeros.
  const bool must_wait = retired_ < delivered_ && !slot(delivered_ - 1).job.afterwards.empty();
  if (delivered_ < started_ && slot(delivered_).pending == 0 && !must_wait) {
    deliver(slot(delivered_));
  }
  for (; retired_ < delivered_ && slot(retired_).pending == 0; ++retired_) {
    Job& job = slot(retired_).job;
    if (retired_ < cut_at_) {
      sink_.retire(job);
    }
    monitor_.done_bytes += total_size(job.mapped) - reader_.take_counted(job.window);
  }
  return delivered_ + retired_ != before;
}

void Engine::wait(double seconds) {
  for (const std::size_t tag : queue_.wait(seconds)) {
    Slot& slot = slots_[tag];
    if (--slot.pending != 0) {
      continue;
    }
    if (!slot.job.afterwards.empty()) {
      submit_tasks(slot);
    } else if (!slot.sifted && sifting_is_slow_ && has_processors_) {
      slot.sifted = true;
      tasks_.push_back({.run = [this, &slot](int /*ring_errno*/) { sift(slot); }, .lane = Lane::computing});
      submit_tasks(slot);
    }
  }
}

bool Engine::step() {
  bool moved = advance();
  // Starting a job on a stream may block, so what is in flight is looked after in between.
  for (bool more = true; more && start_job(); more = !reader_.source().traits().as_source.sequential) {
    moved = true;
  }
  if (ended_ && retired_ == started_) {
    return false;
  }
  const double held_back = delay();
  wait(moved ? 0 : held_back > 0 ? std::min(held_back, 0.1) : started_ == retired_ ? 0 : 0.1);
  return true;
}

void Engine::run() {
  while (step()) {
    if (reader_.rescues() && !monitor_.poll()) {
      drain();
    }
    monitor_.tick();
  }
  reader_.check();
  monitor_.tick(true);
}

void Engine::drain() {
  while (retired_ < started_) {
    wait(advance() ? 0 : 0.1);
    monitor_.poll();
  }
}

}  // namespace nvmeext
