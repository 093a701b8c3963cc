#include "snapshot/format.hpp"

#include <bit>

#include "base/fail.hpp"

namespace nvmeext::snapshots {
namespace {

constexpr std::string_view magic = "\x89NVXSNAP";
constexpr std::size_t index_entry_bytes = 32;
constexpr std::size_t page_entry_bytes = 16;
constexpr std::size_t header_fixed_bytes = 56;
constexpr std::size_t most_directory_bytes = 16 * mib;

std::size_t payload_limit(RecordType type) {
  switch (type) {
    case RecordType::header: return 64 * kib;
    case RecordType::chunk: return 2 * chunk_bytes + 16 * kib;
    case RecordType::patch: return 2 * chunk_bytes + 32 * kib;
    case RecordType::filler: return chunk_bytes;
    case RecordType::index: return entries_per_page * index_entry_bytes;
    case RecordType::directory: return most_directory_bytes;
    case RecordType::end: return end_record_bytes - frame_bytes;
  }
  return 0;
}

template <typename T>
void append(Payload& payload, std::uint64_t value) {
  payload.resize(payload.size() + sizeof(T));
  store_le<T>(payload, payload.size() - sizeof(T), static_cast<T>(value));
}

void append(Payload& payload, Bytes bytes) { payload.insert(payload.end(), bytes.begin(), bytes.end()); }

Hash128 load_hash(Bytes bytes, std::size_t offset) {
  Hash128 hash{};
  copy_bytes(slice(bytes, offset, hash.size()), hash);
  return hash;
}

std::uint32_t preamble_checksum(Bytes preamble) {
  return static_cast<std::uint32_t>(hash64(preamble.first(28)));
}

std::uint64_t frame_checksum(Bytes frame, const Id& id) { return hash64(frame.first(24), hash64(id)); }

}  // namespace

void Position::damaged(const std::string& what) const {
  fail(ErrorKind::damaged, "the snapshot {} is damaged at byte {}: {}", file, offset, what);
}

bool starts_like_snapshot(Bytes start) { return text_of(start).starts_with(magic); }

Payload encode_preamble(const Preamble& facts) {
  Payload preamble;
  append(preamble, bytes_of(magic));
  append<std::uint32_t>(preamble, facts.version);
  append(preamble, facts.id);
  append<std::uint32_t>(preamble, preamble_checksum(preamble));
  return preamble;
}

Preamble decode_preamble(Bytes start, const std::string& file) {
  std::size_t wrong_bytes = 0;
  for (std::size_t i = 0; i < std::min(start.size(), magic.size()); ++i) {
    wrong_bytes += start[i] != bytes_of(magic)[i] ? 1 : 0;
  }
  if (wrong_bytes > 1) {
    fail(ErrorKind::usage, "{} is not a snapshot; 'nvmeext clone' copies raw images and devices", file);
  }
  if (start.size() < preamble_bytes) {
    Position{file, start.size()}.damaged("it is cut short");
  }
  Position{file}.require(wrong_bytes == 0 && load_le<std::uint32_t>(start, 28) == preamble_checksum(start),
                         "its first 32 bytes fail their checksum");
  const auto version = load_le<std::uint32_t>(start, 8);
  if (version != plain_version && version != rounds_version) {
    fail(ErrorKind::unsupported,
         "{} is a snapshot of format version {}, and this nvmeext reads versions {} and {}", file, version,
         plain_version, rounds_version);
  }
  return {load_hash(start, 12), version};
}

void encode_frame(const Frame& frame, const Id& id, std::uint64_t offset, MutableBytes into) {
  store_le<std::uint32_t>(into, 0, static_cast<std::uint32_t>(frame.type));
  store_le<std::uint32_t>(into, 4, frame.payload_bytes);
  store_le<std::uint64_t>(into, 8, offset);
  store_le<std::uint64_t>(into, 16, frame.payload_checksum);
  store_le<std::uint64_t>(into, 24, frame_checksum(into, id));
}

Frame decode_frame(Bytes bytes, const Id& id, Position position) {
  position.require(bytes.size() == frame_bytes, "it is cut short");
  position.require(load_le<std::uint64_t>(bytes, 24) == frame_checksum(bytes, id),
                   "a record's frame fails its checksum");
  if (const auto offset = load_le<std::uint64_t>(bytes, 8); offset != position.offset) {
    position.damaged(fmt::format(
        "the record here belongs at byte {}, so records were dropped, repeated or reordered", offset));
  }
  const Frame frame{static_cast<RecordType>(load_le<std::uint32_t>(bytes, 0)),
                    load_le<std::uint32_t>(bytes, 4), load_le<std::uint64_t>(bytes, 16)};
  position.require(payload_limit(frame.type) != 0, "a record is of an unknown type");
  position.require(frame.payload_bytes <= payload_limit(frame.type),
                   "a record is longer than the format allows");
  return frame;
}

void check_payload(const Frame& frame, Bytes payload, Position position) {
  position.require(payload.size() == frame.payload_bytes, "the record that starts here is cut short");
  position.require(hash64(payload) == frame.payload_checksum,
                   "the record that starts here fails its checksum");
}

Payload encode_header(const Header& header) {
  const Traits& source = header.source;
  Payload payload;
  append<std::uint64_t>(payload, header.size_bytes());
  append<std::uint32_t>(payload, source.info.block_size);
  append<std::uint16_t>(payload, source.metadata.size);
  append<std::uint8_t>(payload, source.metadata.dps);
  append<std::uint8_t>(payload, source.has_block_size ? 1 : 0);
  append<std::uint32_t>(payload, source.metadata.elbaf);
  append<std::uint32_t>(payload, source.info.nsid.value_or(0));
  append<std::uint64_t>(payload, source.first_lba);
  append<std::uint64_t>(payload, header.created_unix_seconds);
  append(payload, header.parent_id);
  for (const Bytes field :
       {bytes_of(header.parent_path), bytes_of(source.info.name), bytes_of(source.info.kind),
        bytes_of(source.info.model), bytes_of(source.info.serial), Bytes(source.nvme.identify_pages)}) {
    append<std::uint32_t>(payload, field.size());
    append(payload, field);
  }
  if (payload.size() > payload_limit(RecordType::header)) {
    fail(ErrorKind::usage, "the names of the source and the parent are too long for a snapshot's header");
  }
  return payload;
}

Header decode_header(Bytes payload, Position position) {
  position.require(payload.size() >= header_fixed_bytes, "the header is too short");
  Header header{.created_unix_seconds = load_le<std::uint64_t>(payload, 32),
                .parent_id = load_hash(payload, 40)};
  Traits& source = header.source;
  source.info.size_bytes = load_le<std::uint64_t>(payload, 0);
  source.info.block_size = load_le<std::uint32_t>(payload, 8);
  source.metadata = {load_le<std::uint16_t>(payload, 12), payload[14], load_le<std::uint32_t>(payload, 16)};
  source.info.metadata_size = source.metadata.size;
  source.has_block_size = bit(payload[15], 0);
  source.first_lba = load_le<std::uint64_t>(payload, 24);
  if (const auto nsid = load_le<std::uint32_t>(payload, 20); nsid != 0) {
    source.info.nsid = nsid;
  }
  const std::uint32_t block_size = source.info.block_size;
  position.require(header.size_bytes() <= std::uint64_t{1} << 62U && block_size >= 512 &&
                       block_size <= 65536 && std::has_single_bit(block_size) &&
                       source.metadata.size <= block_size &&
                       source.metadata.pi_size() <= source.metadata.size &&
                       (source.metadata.size == 0 || header.size_bytes() % block_size == 0),
                   "the header's geometry is outside the format's limits");

  Bytes rest = payload.subspan(header_fixed_bytes);
  const auto take_field = [&] {
    position.require(rest.size() >= 4 && load_le<std::uint32_t>(rest, 0) <= rest.size() - 4,
                     "the header is too short");
    const Bytes field = rest.subspan(4, load_le<std::uint32_t>(rest, 0));
    rest = rest.subspan(4 + field.size());
    return field;
  };
  for (std::string* text :
       {&header.parent_path, &source.info.name, &source.info.kind, &source.info.model, &source.info.serial}) {
    *text = text_of(take_field());
  }
  set_type(source.info, source.info.kind);
  append(source.nvme.identify_pages, take_field());
  return header;
}

bool same_geometry(const Traits& a, const Traits& b) {
  return a.info.size_bytes == b.info.size_bytes && a.info.block_size == b.info.block_size &&
         a.metadata == b.metadata && (a.metadata.pi_type() == 0 || a.first_lba == b.first_lba);
}

std::vector<IndexEntry> decode_index(Bytes payload, Position position) {
  position.require(!payload.empty() && payload.size() % index_entry_bytes == 0,
                   "an index page has a wrong length");
  std::vector<IndexEntry> entries;
  for (std::size_t at = 0; at < payload.size(); at += index_entry_bytes) {
    const IndexEntry entry{load_le<std::uint64_t>(payload, at), load_le<std::uint64_t>(payload, at + 8),
                           load_hash(payload, at + 16)};
    position.require(
        entry.offset < position.offset && (entries.empty() || entries.back().chunk < entry.chunk),
        "an index page is out of order");
    entries.push_back(entry);
  }
  return entries;
}

std::vector<PageEntry> decode_directory(Bytes payload, Position position) {
  position.require(payload.size() % page_entry_bytes == 0, "the directory has a wrong length");
  std::vector<PageEntry> pages;
  for (std::size_t at = 0; at < payload.size(); at += page_entry_bytes) {
    const PageEntry page{load_le<std::uint64_t>(payload, at), load_le<std::uint64_t>(payload, at + 8)};
    position.require(
        page.offset < position.offset && (pages.empty() || pages.back().first_chunk < page.first_chunk),
        "the directory is out of order");
    pages.push_back(page);
  }
  return pages;
}

EndMark decode_end(Bytes payload, Position position) {
  position.require(payload.size() == end_record_bytes - frame_bytes &&
                       load_le<std::uint64_t>(payload, 0) < position.offset,
                   "the end mark is malformed");
  return {load_le<std::uint64_t>(payload, 0), load_le<std::uint64_t>(payload, 8),
          load_le<std::uint64_t>(payload, 16)};
}

void IndexBuilder::add(const IndexEntry& entry, std::uint64_t data_bytes) {
  append<std::uint64_t>(page_, entry.chunk);
  append<std::uint64_t>(page_, entry.offset);
  append(page_, entry.hash);
  ++chunk_count_;
  data_bytes_ += data_bytes;
}

bool IndexBuilder::page_is_full() const { return page_.size() == entries_per_page * index_entry_bytes; }

Payload IndexBuilder::take_page(std::uint64_t offset) {
  if (directory_.size() == most_directory_bytes) {
    fail(ErrorKind::unsupported, "a snapshot holds at most 2^30 chunks, which is 1 PiB of data");
  }
  append<std::uint64_t>(directory_, load_le<std::uint64_t>(page_, 0));
  append<std::uint64_t>(directory_, offset);
  return std::exchange(page_, {});
}

Payload IndexBuilder::end_mark(std::uint64_t directory_offset) const {
  Payload payload;
  append<std::uint64_t>(payload, directory_offset);
  append<std::uint64_t>(payload, chunk_count_);
  append<std::uint64_t>(payload, data_bytes_);
  return payload;
}

}  // namespace nvmeext::snapshots
