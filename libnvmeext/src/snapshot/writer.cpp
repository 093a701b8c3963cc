#include "snapshot/writer.hpp"

#include "base/random.hpp"

namespace nvmeext::snapshots {

Writer::Writer(Stream& stream, Header header, Chain& parents, int level, unsigned threads,
               const Tuning& tuning, Monitor& monitor)
    : header_(std::move(header)),
      parents_(parents),
      monitor_(monitor),
      output_(stream, header_),
      gone_(header_.read_changes_only ? std::nullopt : parents.data_from(0)) {
  for (std::size_t i = 0; i < tuning.slots; ++i) {
    records_.emplace_back(header_.layout());
  }
  for (unsigned i = 0; i < threads; ++i) {
    idle_differs_.push_back(&differs_.emplace_back(header_, level, monitor));
  }
  monitor_.bytes_written = output_.size_bytes();
}

void Writer::encode(const Job& job) {
  std::unique_lock lock(mutex_);
  differ_returned_.wait(lock, [this] { return !idle_differs_.empty(); });
  // It goes back even after a failure, or other threads would wait for it for ever.
  const auto give_back = [&](Differ* used) {
    lock.lock();
    idle_differs_.push_back(used);
    differ_returned_.notify_one();
  };
  const std::unique_ptr<Differ, decltype(give_back)> differ(idle_differs_.back(), give_back);
  idle_differs_.pop_back();
  lock.unlock();

  ChangeBuffer& record = records_[job.slot];
  const std::uint64_t chunk = job.window.begin / chunk_bytes;
  if (in_rounds_) {
    differ->from_round(job, record);
  } else if (header_.read_changes_only) {
    differ->from_changes(job, parents_.history(chunk), record);
  } else {
    differ->from_whole(job, parents_.history(chunk), record);
  }
}

void Writer::deliver(Job& job, Tasks& tasks) {
  if (!job.runs.empty() || !sees_holes()) {
    tasks.push_back({.run = [this, &job](int /*ring_errno*/) { encode(job); }, .lane = Lane::computing});
  }
}

void Writer::retire(Job& job) {
  output_.add(records_[job.slot]);
  if (job.runs.empty() && sees_holes()) {
    add_emptied_chunks(job.window);
  }
  stored_bytes_ = job.window.end;
  monitor_.bytes_written = output_.size_bytes();
}

void Writer::add_emptied_chunks(Range window) {
  if (gone_ && *gone_ < window.begin / chunk_bytes) {
    gone_ = parents_.data_from(window.begin / chunk_bytes);
  }
  for (; gone_ && *gone_ * chunk_bytes < window.end; gone_ = parents_.data_from(*gone_ + 1)) {
    output_.add_empty(*gone_);
  }
}

void Writer::begin_rounds() {
  output_.end_first_pass();
  in_rounds_ = true;
}

void Writer::wait_for_reader() {
  // More than two pipes and ssh hold between them, and nothing that they can compress.
  constexpr int fillers = 8;
  Payload noise(chunk_bytes);
  Sequence random(1);
  for (int i = 0; i < fillers; ++i) {
    for (std::size_t at = 0; at < noise.size(); at += 8) {
      const std::uint64_t word = random.below(UINT64_MAX);
      std::memcpy(&noise[at], &word, sizeof word);
    }
    output_.add_filler(noise);
  }
}

void Writer::finish(const std::vector<Range>& lost) {
  output_.finish(lost);
  monitor_.bytes_written = output_.size_bytes();
}

}  // namespace nvmeext::snapshots
