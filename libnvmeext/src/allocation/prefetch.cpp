#include "allocation/prefetch.hpp"

#include <condition_variable>
#include <mutex>

#include "base/threads.hpp"

namespace nvmeext {
namespace {

class Prefetched : public RangeStream {
 public:
  explicit Prefetched(RangeStreamPtr input)
      : input_(std::move(input)), thread_(start_thread([this] { walk(); })) {}

  ~Prefetched() override {
    {
      const std::lock_guard lock(mutex_);
      ended_ = true;
    }
    changed_.notify_all();
    thread_.join();
  }

  std::optional<Range> next() override {
    if (index_ == taken_.size()) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return !waiting_.empty() || ended_; });
      if (waiting_.empty()) {
        if (failure_) {
          std::rethrow_exception(failure_);
        }
        return std::nullopt;
      }
      taken_.swap(waiting_);
      waiting_.clear();
      index_ = 0;
      changed_.notify_all();
    }
    return taken_[index_++];
  }

 private:
  static constexpr std::size_t most_waiting = 8192;

  void walk() {
    std::exception_ptr failure;
    try {
      while (const auto range = input_->next()) {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return waiting_.size() < most_waiting || ended_; });
        if (ended_) {
          return;
        }
        waiting_.push_back(*range);
        changed_.notify_all();
      }
    } catch (...) {
      failure = std::current_exception();
    }
    const std::lock_guard lock(mutex_);
    failure_ = failure;
    ended_ = true;
    changed_.notify_all();
  }

  RangeStreamPtr input_;
  std::vector<Range> taken_;
  std::size_t index_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Range> waiting_;
  bool ended_ = false;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace

RangeStreamPtr prefetch_ranges(RangeStreamPtr input) {
  return std::make_unique<Prefetched>(std::move(input));
}

}  // namespace nvmeext
