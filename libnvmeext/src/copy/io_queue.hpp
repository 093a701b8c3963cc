#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "base/monitor.hpp"
#include "copy/task.hpp"
#include "copy/workers.hpp"

struct io_uring;

namespace nvmeext {

/// Runs tasks through io_uring where it can, and on threads where it cannot or may not. It belongs to one
/// thread, and must be destroyed before the buffers of its tasks.
class IoQueue {
 public:
  explicit IoQueue(std::size_t most_threads);
  ~IoQueue();

  void submit(Task task);
  /// The tags of the tasks that have finished, after waiting up to `seconds` for the first. Throws what a
  /// task threw.
  const std::vector<std::size_t>& wait(double seconds);

 private:
  void to_workers(Task task, int ring_errno);
  void fill_ring();
  void wait_on_ring(double seconds);
  void reap();

  std::unique_ptr<io_uring> ring_;
  std::vector<Task> in_ring_;
  std::vector<std::size_t> free_entries_;
  std::deque<Task> backlog_;
  bool watching_workers_ = false;
  std::vector<std::size_t> finished_;
  Workers workers_;
};

/// Runs the tasks that `next` gives, some at a time, until it gives none.
void run_tasks(const std::function<std::optional<Task>()>& next, Monitor& monitor);

}  // namespace nvmeext
