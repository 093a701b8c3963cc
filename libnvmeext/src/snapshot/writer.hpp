#pragma once

#include <condition_variable>

#include "endpoint/stream.hpp"
#include "snapshot/chain.hpp"

namespace nvmeext::snapshots {

/// The sink that writes a snapshot, in one pass and without seeking. Its windows must be chunks.
class Writer : public Sink {
 public:
  /// Writes the header. Chunks that `parents` has already are left out.
  Writer(Stream& stream, const Header& header, std::uint32_t version, Chain& parents, int level,
         unsigned threads, const Tuning& tuning, Monitor& monitor);

  const Id& id() const { return id_; }

  void deliver(Job& job, Tasks& tasks) override;
  void retire(Job& job) override;
  /// Ends the first pass. From now on, the mapped ranges of each job become a patch.
  void begin_rounds();
  /// After that, for a pipe: returns once the reader has finished the first pass, which it does only on
  /// seeing
  /// its end. Otherwise its zeroing and verifying could fall into the pause.
  void wait_for_reader();
  /// The end of the last window that is in the stream.
  std::uint64_t stored_bytes() const { return stored_bytes_; }
  bool sees_holes() const override { return !in_rounds_; }

  /// Writes the index and the end mark, which say that the snapshot is complete.
  void finish();

 private:
  struct Slot {
    Buffer record;
    std::optional<Frame> frame;  ///< Set if the chunk has to be stored.
    Hash128 hash{};
  };

  void encode(const Job& job, const Hash128& parent_hash);
  void write_record(RecordType type, const Payload& payload);
  void add_to_index(const IndexEntry& entry, std::uint64_t data_bytes);
  void write_page();

  Stream& stream_;
  Chain& parents_;
  Monitor& monitor_;
  Layout layout_;
  Id id_{};
  IndexBuilder index_;
  bool in_rounds_ = false;
  std::uint64_t stored_bytes_ = 0;
  /// The next chunk that the parents hold. If the source has nothing there, the snapshot has to say so.
  std::optional<IndexEntry> gone_ = parents_.data_from(0);
  std::vector<Slot> slots_;
  std::mutex mutex_;
  std::condition_variable encoder_returned_;
  std::vector<ChunkEncoder> idle_encoders_;
};

}  // namespace nvmeext::snapshots
