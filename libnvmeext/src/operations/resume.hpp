#pragma once

#include "copy/checkpoint.hpp"
#include "operations/reading.hpp"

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
  /// Only once everything before `offset` is flushed.
  void save(std::uint64_t offset, ZeroState zeroing);
  void remove();

 private:
  void adopt(const Checkpoint& earlier, bool live);
  void compare_copied_part();
  std::string sample_destination(std::uint64_t offset);

  Reading& reading_;
  Volume& destination_;
  Monitor& monitor_;
  std::string path_;
  Checkpoint checkpoint_;
  bool continues_ = false;
  Stopwatch clock_;
  double interval_seconds_ = 0.025;
};

}  // namespace nvmeext
