#include "snapshot/merge.hpp"

#include <fcntl.h>

#include <nvmeext/snapshot/snapshot.hpp>

#include "base/fail.hpp"
#include "base/threads.hpp"
#include "copy/io_queue.hpp"
#include "snapshot/output.hpp"

namespace nvmeext::snapshots {
namespace {

Header merged_header(const std::deque<Layer>& layers, const std::string& parent_path) {
  Header header = layers.front().header();
  header.parent_id = layers.back().header().parent_id;
  header.parent_path = parent_path;
  header.has_rounds = false;
  // What an older release could restore, it still can.
  const bool is_plain = std::all_of(layers.begin(), layers.end(), [](const Layer& layer) {
    return layer.header().version == plain_version;
  });
  header.version = is_plain ? plain_version : indexed_version;
  return header;
}

/// Works on one chunk at a time.
class ChunkMerger {
 public:
  explicit ChunkMerger(const Header& header)
      : record(header.layout()),
        is_full_(!header.has_parent()),
        encoder_(SnapshotOptions().level),
        first_(header),
        second_(header) {}

  /// Fills `record`, unless a full snapshot has nothing to say of the chunk.
  void merge(std::uint64_t chunk, const History& history) {
    const auto& [layer, entry] = history.steps().back();
    if (is_full_ && entry.is_empty()) {
      return;
    }
    if (history.steps().size() == 1 &&
        (entry.is_whole() || (entry.type == RecordType::difference && !is_full_))) {
      record.copy(layer->read_change(entry));
      return;
    }
    first_.select(chunk);
    const ChunkView view = first_.view();
    const std::vector<Range> covered = history.read(view);
    const PackedChunk content(chunk, first_.blocks(), first_.blocks().occupied(covered), view.layout);
    if (!is_full_ && !history.starts_whole()) {
      record.encode_difference(encoder_, covered, content, history.hash());
    } else if (!is_full_ || !content.head.runs.empty()) {
      record.encode_whole(encoder_, content);
    }
  }

  /// Whether both have the same effect. Reading them checks every hash.
  bool are_equal(std::uint64_t chunk, const History& before, const History& after) {
    first_.select(chunk);
    second_.select(chunk);
    const ChunkView a = first_.view();
    const ChunkView b = second_.view();
    const bool cover_the_same = before.read(a) == after.read(b);
    return (cover_the_same || is_full_) && same_bytes(a.data, b.data) && same_bytes(a.metadata, b.metadata);
  }

  ChangeBuffer record;

 private:
  bool is_full_;
  ChunkEncoder encoder_;
  ChunkBuffer first_;
  ChunkBuffer second_;
};

class Merge {
 public:
  Merge(std::deque<Layer>& layers, const std::string& parent_path, Monitor& monitor)
      : layers_(layers), header_(merged_header(layers, parent_path)), monitor_(monitor) {
    while (mergers_.size() < std::min(4 * processor_count(), 16U)) {
      mergers_.emplace_back(header_);
    }
  }

  void write(const File& file) {
    Stream stream(File::duplicate(file.fd(), file.name()), monitor_);
    Output output(stream, header_);
    for_each_chunk(
        "copy",
        [&](ChunkMerger& merger, std::uint64_t chunk) {
          merger.merge(chunk, {layers_, chunk});
        },
        [&](ChunkMerger& merger) { output.add(merger.record); });
    output.finish(layers_.front().lost());
    monitor_.bytes_written += output.size_bytes();
  }

  void check(const File& file) {
    posix_fadvise(file.fd(), 0, 0, POSIX_FADV_DONTNEED);
    std::deque<Layer> merged;
    Layer& layer = merged.emplace_back(File::duplicate(file.fd(), file.name()), monitor_);
    std::atomic<std::uint64_t> records{0};
    std::atomic<bool> equal{layer.lost() == layers_.front().lost()};
    for_each_chunk(
        "verify",
        [&](ChunkMerger& merger, std::uint64_t chunk) {
          const History after(merged, chunk);
          records += after.steps().size();
          if (!merger.are_equal(chunk, {layers_, chunk}, after)) {
            equal = false;
          }
        },
        [](ChunkMerger& /*merger*/) {});
    if (!equal || records != layer.end_mark().chunk_count) {
      fail(ErrorKind::io, "the merged form of {} does not read back as it should", file.name());
    }
  }

 private:
  /// Runs `work` for each chunk that the layers have, several at once, and then `finish`, in order.
  void for_each_chunk(const char* phase, const std::function<void(ChunkMerger&, std::uint64_t)>& work,
                      const std::function<void(ChunkMerger&)>& finish) {
    monitor_.begin_phase(phase, header_.size_bytes());
    IoQueue queue(mergers_.size());
    for (auto next = last_entry_from(layers_, 0); next;) {
      std::size_t count = 0;
      for (; next && count < mergers_.size(); next = last_entry_from(layers_, next->chunk + 1)) {
        queue.submit({.run = [&work, &merger = mergers_[count++],
                              chunk = next->chunk](int /*ring_errno*/) { work(merger, chunk); },
                      .lane = Lane::computing});
      }
      for (std::size_t done = 0; done < count; monitor_.tick()) {
        done += queue.wait(0.1).size();
      }
      std::for_each_n(mergers_.begin(), count, finish);
      monitor_.done_bytes = next ? next->chunk * chunk_bytes : header_.size_bytes();
    }
    monitor_.tick(true);
  }

  std::deque<Layer>& layers_;
  const Header header_;
  Monitor& monitor_;
  std::deque<ChunkMerger> mergers_;
};

}  // namespace

void merge(std::deque<Layer>& layers, const std::string& parent_path, const File& file, Monitor& monitor) {
  Merge merging(layers, parent_path, monitor);
  merging.write(file);
  merging.check(file);
}

}  // namespace nvmeext::snapshots
