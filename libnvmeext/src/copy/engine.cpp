#include "copy/engine.hpp"

namespace nvmeext {
namespace {

/// A stretch with nothing to read goes to the sink in pieces, so that zeroing it can be watched and stopped.
constexpr std::uint64_t longest_empty_window = 256 * mib;

}  // namespace

Engine::Engine(Reader& reader, RangeStreamPtr map, Sink& sink, const Layout& layout, const Tuning& tuning,
               Monitor& monitor, std::uint64_t start_offset)
    : reader_(reader),
      map_(std::move(map)),
      sink_(sink),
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
  if (window_start > position_) {
    return Range{position_,
                 std::min(window_start, round_down(position_, longest_empty_window) + longest_empty_window)};
  }
  return Range{position_, std::min(window_start + tuning_.window_bytes, end)};
}

bool Engine::start_job() {
  if (ended_ || started_ - retired_ == slots_.size() || delay() > 0) {
    return false;
  }
  const auto window = next_window();
  if (!window) {
    ended_ = true;
    return false;
  }
  position_ = window->end;
  Slot& next = slot(started_);
  Job& job = next.job;
  job.slot = started_++ % slots_.size();
  job.window = *window;
  job.blocks = pool_.blocks(job.slot, *window);
  job.mapped = map_.within(*window);
  for (const Range range : job.mapped) {
    tasks_.push_back(reader_.task(range, job.blocks));
  }
  sink_.prepare(job, tasks_);
  submit_tasks(next);
  if (tuning_.rate_limit_bytes != 0) {
    // Time spent idle buys a burst of a tenth of a second, and no more.
    next_start_seconds_ =
        std::max(next_start_seconds_, clock_.seconds() - 0.1) +
        static_cast<double>(total_size(job.mapped)) / static_cast<double>(tuning_.rate_limit_bytes);
  }
  return true;
}

double Engine::delay() const {
  return tuning_.rate_limit_bytes == 0 ? 0 : next_start_seconds_ - clock_.seconds();
}

void Engine::submit_tasks(Slot& slot) {
  slot.pending = tasks_.size();
  for (Task& task : tasks_) {
    task.tag = slot.job.slot;
    queue_.submit(std::move(task));
  }
  tasks_.clear();
}

bool Engine::advance() {
  const std::uint64_t before = delivered_ + retired_;
  // One at a time, so that its writes and the next reads start before the next window is searched for zeros.
  if (delivered_ < started_ && slot(delivered_).pending == 0) {
    Slot& next = slot(delivered_++);
    next.job.runs = next.job.blocks.occupied(next.job.mapped);
    monitor_.bytes_read += total_size(next.job.mapped);
    if (observer_) {
      observer_(next.job);
    }
    sink_.deliver(next.job, tasks_);
    submit_tasks(next);
  }
  while (retired_ < delivered_ && slot(retired_).pending == 0) {
    Job& job = slot(retired_++).job;
    sink_.retire(job);
    monitor_.done_bytes += total_size(job.mapped);
  }
  return delivered_ + retired_ != before;
}

void Engine::wait(double seconds) {
  for (const std::size_t tag : queue_.wait(seconds)) {
    --slots_[tag].pending;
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
    monitor_.tick();
  }
  monitor_.tick(true);
}

void Engine::drain() {
  while (retired_ < started_) {
    wait(advance() ? 0 : 0.1);
  }
}

}  // namespace nvmeext
