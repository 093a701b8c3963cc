#include "snapshot/output.hpp"

#include "base/random.hpp"

namespace nvmeext::snapshots {

Id new_id() {
  Id id{};
  store_le<std::uint64_t>(id, 0, random_number());
  store_le<std::uint64_t>(id, 8, random_number());
  return id;
}

Output::Output(Stream& stream, const Header& header)
    : stream_(stream), id_(header.id), index_(header.version) {
  const Payload payload = encode_header(header);
  stream_.write(encode_preamble({id_, header.version}));
  write_record(RecordType::header, payload);
}

void Output::write_record(RecordType type, const Payload& payload) {
  Payload record(frame_bytes + payload.size());
  encode_frame(frame_of(type, payload), id_, stream_.position(), record);
  copy_bytes(payload, MutableBytes(record).subspan(frame_bytes));
  stream_.write(record);
}

void Output::add(ChangeBuffer& buffer) {
  if (buffer.is_filled()) {
    const auto [record, entry] = buffer.take(id_, stream_.position());
    stream_.write(record);
    add_to_index(entry);
  }
}

void Output::add_empty(std::uint64_t chunk) {
  const Payload payload = encode_empty_chunk(chunk);
  const IndexEntry entry{.chunk = chunk,
                         .offset = stream_.position(),
                         .payload_bytes = static_cast<std::uint32_t>(payload.size())};
  write_record(RecordType::chunk, payload);
  add_to_index(entry);
}

void Output::add_to_index(const IndexEntry& entry) {
  index_.add(entry);
  if (index_.page_is_full()) {
    write_record(RecordType::index, index_.take_page(stream_.position()));
  }
}

void Output::end_first_pass() {
  if (!index_.page_is_empty()) {
    write_record(RecordType::index, index_.take_page(stream_.position()));
  }
}

void Output::finish(const std::vector<Range>& lost) {
  end_first_pass();
  while (index_.has_patch_page()) {
    write_record(RecordType::patch_index, index_.take_patch_page(stream_.position()));
  }
  for (std::size_t at = 0; at < lost.size(); at += entries_per_page) {
    const auto page = std::span(lost).subspan(at, std::min(entries_per_page, lost.size() - at));
    index_.add_lost_page(stream_.position(), page);
    write_record(RecordType::lost, encode_lost(page));
  }
  const std::uint64_t directory_offset = stream_.position();
  write_record(RecordType::directory, index_.directory());
  write_record(RecordType::end, index_.end_mark(directory_offset));
  stream_.flush();
}

}  // namespace nvmeext::snapshots
