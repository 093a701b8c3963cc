#pragma once

#include "copy/checkpoint.hpp"
#include "transfer/reading.hpp"

namespace nvmeext {

/// Ties a copy to its resume file, and decides when a checkpoint is due.
class Resume {
 public:
  /// Refuses a file that belongs to another copy. With no file named, every call does nothing.
  Resume(Reading& reading, Volume& destination, const CloneOptions& options, Monitor& monitor);

  bool active() const { return !path_.empty(); }
  /// Whether an earlier run has written to the destination.
  bool continues() const { return continues_; }
  const Checkpoint& checkpoint() const { return checkpoint_; }

  bool due() const { return active() && clock_.seconds() >= interval_seconds_; }
  /// Only once all that was read before `position` is flushed.
  void save(std::uint64_t position, ZeroState zeroing, std::optional<std::uint64_t> digest);
  /// What is on the destination, as of the last save(). It is known without a file too.
  std::vector<Range> done() const { return either({{0, checkpoint_.offset}}, checkpoint_.rescue.rescued); }
  /// Whether the destination may hold data that the source will not give again.
  bool is_rescue() const {
    return reading_.reader().rescues() || checkpoint_.salvage || !checkpoint_.rescue.unreadable.empty();
  }

  void remove();
  /// For a copy that must not go on. A rescue keeps its file, which lists what was lost.
  void close_for_good();

 private:
  void adopt(const Checkpoint& earlier);
  [[noreturn]] void refuse(const std::string& why) const;
  void compare_copied_part(bool all);
  std::string sample_destination(std::uint64_t offset);

  Reading& reading_;
  Volume& destination_;
  Monitor& monitor_;
  std::string path_;
  bool live_;

  std::string source_identity_;
  Checkpoint checkpoint_;
  bool continues_ = false;
  Stopwatch clock_;
  double interval_seconds_ = 0.025;
};

}  // namespace nvmeext
