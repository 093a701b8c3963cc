#include "snapshot/scanner.hpp"

#include "snapshot/patch.hpp"

namespace nvmeext::snapshots {

Scanner::Scanner(File file, Monitor& monitor)
    : stream_(std::move(file), monitor),
      preamble_(decode_preamble(read(preamble_bytes), stream_.file().name())) {
  const Record record = read_record();
  const Position position{stream_.file().name(), record.offset};
  position.require(record.type == RecordType::header, "it has no header");
  header_ = decode_header(record.payload, position);
}

Payload Scanner::read(std::size_t size_bytes) {
  Payload bytes(size_bytes);
  bytes.resize(stream_.read(bytes));
  return bytes;
}

Scanner::Record Scanner::read_record() {
  const Position position{file().name(), stream_.position()};
  const Frame frame = decode_frame(read(frame_bytes), id(), position);
  Record record{frame.type, position.offset, read(frame.payload_bytes)};
  check_payload(frame, record.payload, position);
  return record;
}

void Scanner::expect(const Record& record, RecordType type, const Payload& payload) const {
  Position{file().name(), record.offset}.require(record.type == type && record.payload == payload,
                                                 "the index does not match the chunks before it");
}

std::optional<ScannedChunk> Scanner::next() {
  if (ended_) {
    return std::nullopt;
  }
  Record record = read_record();
  if (index_.page_is_full()) {
    expect(record, RecordType::index, index_.take_page(record.offset));
    record = read_record();
  }
  if (record.type == RecordType::chunk && !in_patches_) {
    const Position position{file().name(), record.offset};
    ChunkHead head = decode_chunk_head(record.payload, header_, position);
    position.require(head.chunk >= next_chunk_, "the chunks are out of order");
    next_chunk_ = head.chunk + 1;
    index_.add({head.chunk, record.offset, head.hash}, total_size(head.runs));
    return ScannedChunk{std::move(head), record.offset, std::move(record.payload)};
  }
  if (!index_.page_is_empty()) {
    expect(record, RecordType::index, index_.take_page(record.offset));
    record = read_record();
  }
  if (record.type == RecordType::filler && has_rounds()) {
    in_patches_ = true;
    return ScannedChunk{.offset = record.offset, .is_patch = true};
  }
  if (record.type == RecordType::patch && has_rounds()) {
    in_patches_ = true;
    const std::uint64_t chunk =
        decode_patch_head(record.payload, header_, {file().name(), record.offset}).chunk;
    return ScannedChunk{{chunk}, record.offset, std::move(record.payload), true};
  }
  expect(record, RecordType::directory, index_.directory());
  expect(read_record(), RecordType::end, index_.end_mark(record.offset));
  const Position end{file().name(), stream_.position()};
  end.require(read(1).empty(), "something follows the end mark");
  ended_ = true;
  return std::nullopt;
}

}  // namespace nvmeext::snapshots
