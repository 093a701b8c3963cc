#include "snapshot/chunk.hpp"

#include <zstd.h>

#include "base/fail.hpp"
#include "base/zero.hpp"

namespace nvmeext::snapshots {
namespace {

constexpr std::size_t head_fixed_bytes = 28;
constexpr std::size_t run_bytes = 4;
enum Codec : std::uint16_t { stored = 0, zstd = 1 };

Hash128 content_hash(Bytes table, Bytes content) { return hash128(content, hash64(table)); }

}  // namespace

Payload run_table(const std::vector<Range>& runs, std::uint64_t granule) {
  Payload table(runs.size() * run_bytes);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const Extent units = to_extent(runs[i], granule);
    store_le<std::uint16_t>(table, i * run_bytes,
                            static_cast<std::uint16_t>(units.slba % (chunk_bytes / granule)));
    store_le<std::uint16_t>(table, i * run_bytes + 2, static_cast<std::uint16_t>(units.blocks));
  }
  return table;
}

std::vector<Range> decode_runs(Bytes table, std::uint64_t chunk, const Header& header, Position position) {
  const Range whole = header.chunk_range(chunk);
  const std::uint64_t granule = header.layout().granule;
  std::vector<Range> runs;
  for (std::size_t at = 0; at < table.size(); at += run_bytes) {
    const std::uint64_t begin = whole.begin + granule * load_le<std::uint16_t>(table, at);
    const std::uint64_t end = begin + granule * load_le<std::uint16_t>(table, at + 2);
    position.require(
        begin < end && end <= round_up(whole.end, granule) && (at == 0 || runs.back().end <= begin),
        "a chunk's runs are out of order, or leave the chunk");
    runs.push_back({begin, std::min(end, whole.end)});
  }
  return runs;
}

MutableBytes ChunkView::metadata_of(Range part) const {
  return metadata.empty() ? metadata
                          : slice(metadata, layout.metadata_bytes(part.begin - range.begin),
                                  layout.metadata_bytes(part.size()));
}

void ChunkView::blank(Range part) const {
  fill(data_of(part), 0);
  fill_blank_metadata(layout.metadata, metadata_of(part));
}

void ChunkView::put(Range part, Bytes new_data, Bytes new_metadata) const {
  copy_bytes(new_data, data_of(part));
  copy_bytes(metadata.empty() ? Bytes() : new_metadata, metadata_of(part));
}

ChunkBuffer::ChunkBuffer(const Header& header)
    : header_(header), layout_(header.layout()), memory_(chunk_bytes + layout_.metadata_bytes(chunk_bytes)) {}

void for_each_run(const std::vector<Range>& runs, Bytes content, const Layout& layout,
                  const RunVisitor& visit) {
  const Bytes metadata = content.subspan(total_size(runs));
  std::size_t at = 0;
  for (const Range run : runs) {
    visit(run, content.subspan(at, run.size()),
          slice(metadata, layout.metadata_bytes(at), layout.metadata_bytes(run.size())));
    at += run.size();
  }
}

PackedChunk::PackedChunk(std::uint64_t chunk, const Blocks& blocks, std::vector<Range> runs,
                         const Layout& layout)
    : head{chunk, {}, std::move(runs)} {
  const MutableBytes memory = blocks.memory();
  std::size_t used = 0;
  const auto pack = [&](Bytes part) {
    if (part.data() != memory.data() + used) {
      copy_bytes(part, memory.subspan(used));
    }
    used += part.size();
  };
  for (const Range run : head.runs) {
    pack(blocks.data(run));
  }
  for (const Range run : head.runs) {
    pack(blocks.metadata(run));
  }
  content = memory.first(used);
  head.hash = head.runs.empty() ? Hash128{} : content_hash(run_table(head.runs, layout.granule), content);
}

std::size_t chunk_payload_bound(const Layout& layout) {
  return head_fixed_bytes + chunk_bytes / layout.granule * run_bytes +
         ZSTD_compressBound(chunk_bytes + layout.metadata_bytes(chunk_bytes));
}

ChunkEncoder::ChunkEncoder(int level) : context_(ZSTD_createCCtx(), ZSTD_freeCCtx), level_(level) {
  if (!context_) {
    fail_errno(ENOMEM, "cannot set up compression");
  }
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, level);
  // A chunk starts with no history. Shorter matches win some of that back, and tables that fit a core's own
  // cache pay for them.
  if (level == ZSTD_CLEVEL_DEFAULT) {
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_minMatch, 4);
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_hashLog, 16);
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_chainLog, 15);
  }
}

std::size_t ChunkEncoder::encode(const PackedChunk& chunk, const Layout& layout, MutableBytes payload) {
  const Payload table = run_table(chunk.head.runs, layout.granule);
  const MutableBytes body = payload.subspan(head_fixed_bytes + table.size());
  const Bytes content = chunk.content;
  std::size_t body_bytes =
      level_ == 0 ? content.size()
                  : ZSTD_compress2(context_.get(), body.data(), body.size(), content.data(), content.size());
  if (ZSTD_isError(body_bytes) != 0) {
    fail(ErrorKind::io, "compression failed: {}", ZSTD_getErrorName(body_bytes));
  }
  const Codec codec = body_bytes < content.size() ? zstd : stored;
  if (codec == stored) {
    copy_bytes(content, body);
    body_bytes = content.size();
  }
  store_le<std::uint64_t>(payload, 0, chunk.head.chunk);
  copy_bytes(chunk.head.hash, payload.subspan(8));
  store_le<std::uint16_t>(payload, 24, codec);
  store_le<std::uint16_t>(payload, 26, static_cast<std::uint16_t>(chunk.head.runs.size()));
  copy_bytes(table, payload.subspan(head_fixed_bytes));
  return head_fixed_bytes + table.size() + body_bytes;
}

Payload encode_empty_chunk(std::uint64_t chunk) {
  Payload payload(head_fixed_bytes);
  store_le<std::uint64_t>(payload, 0, chunk);
  return payload;
}

ChunkHead decode_chunk_head(Bytes payload, const Header& header, Position position) {
  position.require(payload.size() >= head_fixed_bytes, "a chunk is too short");
  ChunkHead head{load_le<std::uint64_t>(payload, 0)};
  copy_bytes(payload.subspan(8, 16), head.hash);
  const std::size_t count = load_le<std::uint16_t>(payload, 26);
  position.require(head.chunk < header.chunk_count(), "a chunk lies past the end of the source");
  position.require(payload.size() >= head_fixed_bytes + count * run_bytes, "a chunk is too short");
  position.require(
      (count == 0) == (head.hash == Hash128{}) && (count != 0 || payload.size() == head_fixed_bytes),
      "an empty chunk is malformed");
  head.runs = decode_runs(payload.subspan(head_fixed_bytes, count * run_bytes), head.chunk, header, position);
  return head;
}

Bytes ChunkDecoder::content(Bytes payload, const ChunkHead& head, const Layout& layout, Position position,
                            MutableBytes room) {
  const Bytes table = payload.subspan(head_fixed_bytes, head.runs.size() * run_bytes);
  const std::size_t data_bytes = total_size(head.runs);
  const std::size_t content_bytes = data_bytes + layout.metadata_bytes(data_bytes);

  Bytes content = payload.subspan(head_fixed_bytes + table.size());
  const auto codec = load_le<std::uint16_t>(payload, 24);
  position.require(codec == stored || codec == zstd, "a chunk has an unknown codec");
  if (codec == zstd) {
    if (!context_) {
      context_ = {ZSTD_createDCtx(), ZSTD_freeDCtx};
    }
    if (!context_) {
      fail_errno(ENOMEM, "cannot set up decompression");
    }
    if (room.size() < content_bytes) {
      spare_.resize(std::max(spare_.size(), content_bytes));
      room = spare_;
    }
    position.require(ZSTD_decompressDCtx(context_.get(), room.data(), content_bytes, content.data(),
                                         content.size()) == content_bytes,
                     "a chunk does not decompress");
    content = room.first(content_bytes);
  }
  position.require(
      content.size() == content_bytes && (head.runs.empty() || content_hash(table, content) == head.hash),
      "a chunk's content fails its hash");
  return content;
}

void ChunkDecoder::decode(Bytes payload, const ChunkHead& head, Position position, const ChunkView& into) {
  const Layout& layout = into.layout;
  // Without metadata the content can be unpacked where it is wanted, and then spread out from the back.
  const Bytes packed =
      content(payload, head, layout, position, layout.metadata.size == 0 ? into.data : MutableBytes());
  std::size_t at = total_size(head.runs);
  const Bytes metadata = packed.subspan(at);
  for (auto run = head.runs.rbegin(); run != head.runs.rend(); ++run) {
    at -= run->size();
    if (packed.data() + at != into.data_of(*run).data()) {
      into.put(*run, packed.subspan(at, run->size()),
               metadata.subspan(layout.metadata_bytes(at), layout.metadata_bytes(run->size())));
    }
  }
  for (const Range hole : complement(head.runs, into.range)) {
    into.blank(hole);
  }
}

}  // namespace nvmeext::snapshots
