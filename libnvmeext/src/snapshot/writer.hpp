#pragma once

#include <condition_variable>

#include "snapshot/differ.hpp"
#include "snapshot/output.hpp"

namespace nvmeext::snapshots {

/// The sink that writes a snapshot, in one pass and without seeking. Its windows must be chunks.
///
/// The first pass is over the source's map, and what the map leaves out is blank. With the header's
/// `read_changes_only` it is over the ranges that may have changed, in whole units, and the rest stays as
/// the parent has it. Its time then depends on those ranges alone.
class Writer : public Sink {
 public:
  /// Writes the header. What `parents` has already is left out.
  Writer(Stream& stream, Header header, Chain& parents, int level, unsigned threads, const Tuning& tuning,
         Monitor& monitor);

  void deliver(Job& job, Tasks& tasks) override;
  void retire(Job& job) override;
  /// Ends the first pass. From now on, the mapped ranges of each job become a patch.
  void begin_rounds();
  /// After that, for a pipe: returns once the reader has finished the first pass, which it does only on
  /// seeing its end. Otherwise its zeroing and verifying could fall into the pause.
  void wait_for_reader();
  /// The end of the last window that is in the stream.
  std::uint64_t stored_bytes() const { return stored_bytes_; }
  bool sees_holes() const override { return !in_rounds_ && !header_.read_changes_only; }

  /// Completes the snapshot. `lost` is all that it lacks, and needs the header's `may_have_lost`.
  void finish(const std::vector<Range>& lost);

 private:
  void encode(const Job& job);
  void add_emptied_chunks(Range window);

  const Header header_;
  Chain& parents_;
  Monitor& monitor_;
  Output output_;
  bool in_rounds_ = false;
  std::uint64_t stored_bytes_ = 0;
  /// The next chunk that the parents hold. If the source has nothing there, the snapshot has to say so.
  std::optional<std::uint64_t> gone_;
  std::vector<ChangeBuffer> records_;  ///< By slot.
  std::mutex mutex_;
  std::condition_variable differ_returned_;
  std::deque<Differ> differs_;
  std::vector<Differ*> idle_differs_;
};

}  // namespace nvmeext::snapshots
