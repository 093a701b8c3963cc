#include "copy/workers.hpp"

#include <sys/eventfd.h>

#include "base/fail.hpp"
#include "base/threads.hpp"

namespace nvmeext {

Workers::Workers(std::size_t most_threads)
    : most_threads_(most_threads), ready_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd") {
  if (!ready_) {
    fail_errno(errno, "cannot set up worker threads");
  }
}

Workers::~Workers() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  work_arrived_.notify_all();
  for (std::thread& thread : threads_) {
    thread.join();
  }
}

void Workers::submit(std::function<void()> work, std::size_t tag) {
  std::unique_lock lock(mutex_);
  waiting_.emplace_back(std::move(work), tag);
  const bool short_handed = waiting_.size() > idle_ && threads_.size() < most_threads_;
  lock.unlock();
  if (short_handed) {
    threads_.push_back(start_thread([this] { serve(); }));
  }
  work_arrived_.notify_one();
}

void Workers::collect(std::vector<std::size_t>& tags) {
  const std::lock_guard lock(mutex_);
  if (failure_) {
    std::rethrow_exception(failure_);
  }
  if (!finished_.empty()) {
    eventfd_t ignored = 0;
    eventfd_read(ready_.fd(), &ignored);
    tags.insert(tags.end(), finished_.begin(), finished_.end());
    finished_.clear();
  }
}

void Workers::serve() {
  std::unique_lock lock(mutex_);
  for (;;) {
    ++idle_;
    work_arrived_.wait(lock, [this] { return closing_ || (!waiting_.empty() && !failure_); });
    --idle_;
    if (closing_) {
      return;
    }
    const auto [work, tag] = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    std::exception_ptr failure;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (!failure_) {
      failure_ = std::move(failure);
    }
    if (finished_.empty()) {
      eventfd_write(ready_.fd(), 1);
    }
    finished_.push_back(tag);
  }
}

}  // namespace nvmeext
