#include "snapshot/format.hpp"

#include <bit>

#include "base/fail.hpp"

namespace nvmeext::snapshots {
namespace {

constexpr std::string_view magic = "\x89NVXSNAP";
constexpr std::size_t header_fixed_bytes = 56;
enum HeaderFlag : unsigned { rounds_flag = 0, lost_flag = 1, changes_only_flag = 2 };

std::uint32_t preamble_checksum(Bytes preamble) {
  return static_cast<std::uint32_t>(hash64(preamble.first(28)));
}

std::uint64_t frame_checksum(Bytes frame, const Id& id) { return hash64(frame.first(24), hash64(id)); }

}  // namespace

Hash128 load_hash(Bytes bytes, std::size_t offset) {
  Hash128 hash{};
  copy_bytes(slice(bytes, offset, hash.size()), hash);
  return hash;
}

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
  if (version < plain_version || version > indexed_version) {
    fail(ErrorKind::unsupported,
         "{} is a snapshot of format version {}, and this nvmeext reads versions {} to {}", file, version,
         plain_version, indexed_version);
  }
  return {load_hash(start, 12), version};
}

std::size_t payload_limit(RecordType type) {
  switch (type) {
    case RecordType::header: return 64 * kib;
    case RecordType::chunk: return 2 * chunk_bytes + 16 * kib;
    case RecordType::difference:
    case RecordType::patch: return 2 * chunk_bytes + 32 * kib;
    case RecordType::filler: return chunk_bytes;
    case RecordType::index:
    case RecordType::patch_index: return 44 * kib;
    case RecordType::lost: return 16 * kib;
    case RecordType::directory: return most_directory_bytes;
    case RecordType::end: return 40;
  }
  return 0;
}

Frame frame_of(RecordType type, Bytes payload) {
  return {type, static_cast<std::uint32_t>(payload.size()), hash64(payload)};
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

Layout Header::layout() const {
  if (source.metadata.size != 0) {
    return layout_for(source, true);
  }
  return {std::max(4096U, source.info.block_size), source.info.block_size};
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
  if (header.version == indexed_version) {
    append<std::uint32_t>(payload, header.allocation.size());
    append(payload, bytes_of(header.allocation));
    append<std::uint32_t>(payload, header.created_nanoseconds);
    append<std::uint64_t>(payload, header.generation);
    append<std::uint32_t>(payload, unsigned{header.has_rounds} << rounds_flag |
                                       unsigned{header.may_have_lost} << lost_flag |
                                       unsigned{header.read_changes_only} << changes_only_flag);
  }
  if (payload.size() > payload_limit(RecordType::header)) {
    fail(ErrorKind::usage, "the names of the source and the parent are too long for a snapshot's header");
  }
  return payload;
}

Header decode_header(Bytes payload, const Preamble& preamble, Position position) {
  position.require(payload.size() >= header_fixed_bytes, "the header is too short");
  Header header{.created_unix_seconds = load_le<std::uint64_t>(payload, 32),
                .parent_id = load_hash(payload, 40),
                .id = preamble.id,
                .version = preamble.version,
                .has_rounds = preamble.version == rounds_version};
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
  if (header.version == indexed_version) {
    header.allocation = text_of(take_field());
    position.require(rest.size() >= 16, "the header is too short");
    header.created_nanoseconds = load_le<std::uint32_t>(rest, 0);
    header.generation = load_le<std::uint64_t>(rest, 4);
    const auto flags = load_le<std::uint32_t>(rest, 12);
    header.has_rounds = bit(flags, rounds_flag);
    header.may_have_lost = bit(flags, lost_flag);
    header.read_changes_only = bit(flags, changes_only_flag);
  }
  return header;
}

bool same_geometry(const Traits& a, const Traits& b) {
  return a.info.size_bytes == b.info.size_bytes && a.info.block_size == b.info.block_size &&
         a.metadata == b.metadata && (a.metadata.pi_type() == 0 || a.first_lba == b.first_lba);
}

}  // namespace nvmeext::snapshots
