#include "snapshot/scanner.hpp"

namespace nvmeext::snapshots {

Scanner::Scanner(File file, Monitor& monitor) : stream_(std::move(file), monitor) {
  const Preamble preamble = decode_preamble(read(preamble_bytes), stream_.file().name());
  header_.id = preamble.id;
  const Record record = read_record();
  const Position position{stream_.file().name(), record.offset};
  position.require(record.type == RecordType::header, "it has no header");
  header_ = decode_header(record.payload, preamble, position);
  index_ = IndexBuilder(header_.version);
}

Payload Scanner::read(std::size_t size_bytes) {
  Payload bytes(size_bytes);
  bytes.resize(stream_.read(bytes));
  return bytes;
}

Scanner::Record Scanner::read_record() {
  const Position position{file().name(), stream_.position()};
  const Frame frame = decode_frame(read(frame_bytes), header_.id, position);
  Record record{frame.type, position.offset, read(frame.payload_bytes)};
  check_payload(frame, record.payload, position);
  return record;
}

void Scanner::expect(const Record& record, RecordType type, const Payload& payload) const {
  Position{file().name(), record.offset}.require(record.type == type && record.payload == payload,
                                                 "the index does not match the chunks before it");
}

ScannedRecord Scanner::take_change(Record record) {
  const Position position{file().name(), record.offset};
  Change change(record.type, std::move(record.payload), header_, position);
  position.require(in_patches_ || change.entry().chunk >= next_chunk_, "the chunks are out of order");
  next_chunk_ = change.entry().chunk + 1;
  index_.add(change.entry());
  return {std::move(change)};
}

std::optional<ScannedRecord> Scanner::next() {
  if (ended_) {
    return std::nullopt;
  }
  Record record = read_record();
  if (index_.page_is_full()) {
    expect(record, RecordType::index, index_.take_page(record.offset));
    record = read_record();
  }
  if (!in_patches_ && (record.type == RecordType::chunk ||
                       (record.type == RecordType::difference && header_.version == indexed_version))) {
    return take_change(std::move(record));
  }
  if (!index_.page_is_empty()) {
    expect(record, RecordType::index, index_.take_page(record.offset));
    record = read_record();
  }
  if (header_.has_rounds && (record.type == RecordType::filler || record.type == RecordType::patch)) {
    in_patches_ = true;
    return record.type == RecordType::patch ? take_change(std::move(record)) : ScannedRecord{};
  }
  read_ending(std::move(record));
  return std::nullopt;
}

void Scanner::read_ending(Record record) {
  for (; index_.has_patch_page(); record = read_record()) {
    expect(record, RecordType::patch_index, index_.take_patch_page(record.offset));
  }
  for (; record.type == RecordType::lost; record = read_record()) {
    const std::size_t before = lost_.size();
    decode_lost(record.payload, header_, {file().name(), record.offset}, lost_);
    index_.add_lost_page(record.offset, std::span(lost_).subspan(before));
  }
  expect(record, RecordType::directory, index_.directory());
  expect(read_record(), RecordType::end, index_.end_mark(record.offset));
  const Position end{file().name(), stream_.position()};
  end.require(read(1).empty(), "something follows the end mark");
  ended_ = true;
}

}  // namespace nvmeext::snapshots
