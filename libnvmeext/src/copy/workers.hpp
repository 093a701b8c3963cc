#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "base/file.hpp"

namespace nvmeext {

/// Threads, started as they are needed, that run work and report it done.
class Workers {
 public:
  explicit Workers(std::size_t most_threads);
  /// Drops work that has not begun, and waits for the rest.
  ~Workers();

  void submit(std::function<void()> work, std::size_t tag);
  /// An eventfd that is readable once there is something to collect.
  int ready_fd() const { return ready_.fd(); }
  /// Adds the tags of finished work. Throws what a piece of work threw.
  void collect(std::vector<std::size_t>& tags);

 private:
  void serve();

  std::size_t most_threads_;
  File ready_;
  std::mutex mutex_;
  std::condition_variable work_arrived_;
  std::deque<std::pair<std::function<void()>, std::size_t>> waiting_;
  std::vector<std::size_t> finished_;
  std::exception_ptr failure_;
  std::size_t idle_ = 0;
  bool closing_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace nvmeext
