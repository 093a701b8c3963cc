#include "snapshot/change.hpp"

namespace nvmeext::snapshots {
namespace {

void append_covered(Payload& prefix, const std::vector<Range>& covered, const Layout& layout) {
  append<std::uint32_t>(prefix, covered.size());
  append(prefix, run_table(covered, layout.granule));
}

}  // namespace

Change::Change(RecordType type, Payload payload, const Header& header, Position position)
    : file_(&position.file), layout_(header.layout()), payload_(std::move(payload)) {
  Bytes table;
  if (type != RecordType::chunk) {
    const std::size_t count_at = type == RecordType::difference ? sizeof(Hash128) : 0;
    position.require(payload_.size() >= count_at + 4, "a patch is too short");
    const std::size_t table_bytes = std::size_t{4} * load_le<std::uint32_t>(payload_, count_at);
    prefix_bytes_ = count_at + 4 + table_bytes;
    position.require((table_bytes != 0 || type == RecordType::difference) && prefix_bytes_ <= payload_.size(),
                     "a patch covers nothing, or is too short");
    table = Bytes(payload_).subspan(count_at + 4, table_bytes);
  }
  head_ = decode_chunk_head(inner(), header, position);
  entry_ = {.chunk = head_.chunk,
            .offset = position.offset,
            .hash = head_.hash,
            .type = type,
            .payload_bytes = static_cast<std::uint32_t>(payload_.size()),
            .data_bytes = static_cast<std::uint32_t>(total_size(head_.runs))};
  if (entry_.is_whole()) {
    covered_ = {header.chunk_range(head_.chunk)};
    return;
  }
  entry_.hash = type == RecordType::difference ? load_hash(payload_, 0) : unknown_hash;
  position.require(!entry_.is_empty(), "a patch has no hash");
  covered_ = normalized(decode_runs(table, head_.chunk, header, position));
  position.require(covered_ == head_.runs || without(head_.runs, covered_).empty(),
                   "a patch has data outside what it covers");
}

void Change::visit_runs(ChunkDecoder& decoder, const RunVisitor& visit) const {
  for_each_run(head_.runs, decoder.content(inner(), head_, layout_, {*file_, entry_.offset}), layout_, visit);
}

void Change::apply(ChunkDecoder& decoder, const ChunkView& into) const {
  if (entry_.is_whole()) {
    decoder.decode(inner(), head_, {*file_, entry_.offset}, into);
    return;
  }
  visit_runs(decoder, [&](Range run, Bytes data, Bytes metadata) { into.put(run, data, metadata); });
  if (covered_ != head_.runs) {
    for (const Range hole : without(covered_, head_.runs)) {
      into.blank(hole);
    }
  }
}

ChangeBuffer::ChangeBuffer(const Layout& layout)
    : layout_(layout),
      record_(frame_bytes + sizeof(Hash128) + 4 + 4 * chunk_bytes / layout.granule +
              chunk_payload_bound(layout)) {}

void ChangeBuffer::encode_whole(ChunkEncoder& encoder, const PackedChunk& chunk) {
  encode(encoder, RecordType::chunk, {}, chunk, chunk.head.hash);
}

void ChangeBuffer::encode_difference(ChunkEncoder& encoder, const std::vector<Range>& covered,
                                     const PackedChunk& content, const Hash128& whole_hash) {
  Payload prefix(whole_hash.begin(), whole_hash.end());
  append_covered(prefix, covered, layout_);
  encode(encoder, RecordType::difference, prefix, content, whole_hash);
}

void ChangeBuffer::encode_patch(ChunkEncoder& encoder, const std::vector<Range>& covered,
                                const PackedChunk& content) {
  Payload prefix;
  append_covered(prefix, covered, layout_);
  encode(encoder, RecordType::patch, prefix, content, unknown_hash);
}

void ChangeBuffer::encode(ChunkEncoder& encoder, RecordType type, Bytes prefix, const PackedChunk& content,
                          const Hash128& whole_hash) {
  copy_bytes(prefix, payload());
  const std::size_t length =
      prefix.size() + encoder.encode(content, layout_, payload().subspan(prefix.size()));
  seal({.chunk = content.head.chunk,
        .hash = whole_hash,
        .type = type,
        .payload_bytes = static_cast<std::uint32_t>(length),
        .data_bytes = static_cast<std::uint32_t>(total_size(content.head.runs))});
}

void ChangeBuffer::copy(const Change& change) {
  copy_bytes(change.payload(), payload());
  seal(change.entry());
}

void ChangeBuffer::seal(const IndexEntry& entry) {
  entry_ = entry;
  frame_ = frame_of(entry.type, payload().first(entry.payload_bytes));
  filled_ = true;
}

std::pair<Bytes, IndexEntry> ChangeBuffer::take(const Id& id, std::uint64_t offset) {
  filled_ = false;
  entry_.offset = offset;
  encode_frame(frame_, id, offset, record_.bytes());
  return {record_.bytes().first(frame_bytes + entry_.payload_bytes), entry_};
}

}  // namespace nvmeext::snapshots
