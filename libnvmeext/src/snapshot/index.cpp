#include "snapshot/index.hpp"

#include <tuple>

#include "base/fail.hpp"

namespace nvmeext::snapshots {
namespace {

constexpr std::size_t page_entry_bytes = 16;
constexpr std::size_t lost_entry_bytes = 16;

bool comes_before(const IndexEntry& a, const IndexEntry& b) {
  return std::tie(a.chunk, a.offset) < std::tie(b.chunk, b.offset);
}

bool belongs_in(const IndexEntry& entry, RecordType page) {
  if (page == RecordType::patch_index) {
    return entry.type == RecordType::patch && entry.hash == unknown_hash;
  }
  return entry.is_whole() || (entry.type == RecordType::difference && !entry.is_empty());
}

}  // namespace

std::vector<IndexEntry> decode_index(Bytes payload, RecordType type, std::uint32_t version,
                                     Position position) {
  const std::size_t entry_bytes = version == indexed_version ? 44 : 32;
  position.require(!payload.empty() && payload.size() % entry_bytes == 0, "an index page has a wrong length");
  std::vector<IndexEntry> entries;
  entries.reserve(payload.size() / entry_bytes);
  for (std::size_t at = 0; at < payload.size(); at += entry_bytes) {
    IndexEntry entry{load_le<std::uint64_t>(payload, at), load_le<std::uint64_t>(payload, at + 8),
                     load_hash(payload, at + 16)};
    if (version == indexed_version) {
      entry.type = static_cast<RecordType>(load_le<std::uint32_t>(payload, at + 32));
      entry.payload_bytes = load_le<std::uint32_t>(payload, at + 36);
      entry.data_bytes = load_le<std::uint32_t>(payload, at + 40);
      position.require(belongs_in(entry, type) && entry.payload_bytes != 0 &&
                           entry.payload_bytes <= payload_limit(entry.type),
                       "an index page has a malformed entry");
    }
    const bool in_order =
        entries.empty() || (type == RecordType::index ? entries.back().chunk < entry.chunk
                                                      : comes_before(entries.back(), entry));
    position.require(entry.offset < position.offset && in_order, "an index page is out of order");
    entries.push_back(entry);
  }
  return entries;
}

Directory decode_directory(Bytes payload, const EndMark& end, Position position) {
  const auto take_pages = [&](std::uint64_t entry_count, bool may_share_chunks) {
    const std::uint64_t count = divide_up(entry_count, entries_per_page);
    position.require(count <= payload.size() / page_entry_bytes, "the directory does not match the end mark");
    std::vector<PageEntry> pages;
    for (; pages.size() < count; payload = payload.subspan(page_entry_bytes)) {
      const PageEntry page{load_le<std::uint64_t>(payload, 0), load_le<std::uint64_t>(payload, 8)};
      const bool in_order = pages.empty() || pages.back().first_chunk < page.first_chunk ||
                            (may_share_chunks && pages.back().first_chunk == page.first_chunk);
      position.require(page.offset < position.offset && in_order, "the directory is out of order");
      pages.push_back(page);
    }
    return pages;
  };
  Directory directory{take_pages(end.chunk_count, false), take_pages(end.patch_count, true),
                      take_pages(end.lost_count, true)};
  position.require(payload.empty(), "the directory does not match the end mark");
  return directory;
}

EndMark decode_end(Bytes payload, std::uint32_t version, Position position) {
  position.require(payload.size() == end_record_bytes(version) - frame_bytes &&
                       load_le<std::uint64_t>(payload, 0) < position.offset,
                   "the end mark is malformed");
  EndMark end{load_le<std::uint64_t>(payload, 0), load_le<std::uint64_t>(payload, 8),
              load_le<std::uint64_t>(payload, 16)};
  if (version == indexed_version) {
    end.patch_count = load_le<std::uint64_t>(payload, 24);
    end.lost_count = load_le<std::uint64_t>(payload, 32);
  }
  return end;
}

Payload encode_lost(std::span<const Range> ranges) {
  Payload payload;
  for (const Range range : ranges) {
    append<std::uint64_t>(payload, range.begin);
    append<std::uint64_t>(payload, range.end);
  }
  return payload;
}

void decode_lost(Bytes payload, const Header& header, Position position, std::vector<Range>& ranges) {
  position.require(header.may_have_lost && !payload.empty() && payload.size() % lost_entry_bytes == 0 &&
                       ranges.size() % entries_per_page == 0,
                   "the list of lost blocks is malformed");
  for (std::size_t at = 0; at < payload.size(); at += lost_entry_bytes) {
    const Range range{load_le<std::uint64_t>(payload, at), load_le<std::uint64_t>(payload, at + 8)};
    position.require(!range.empty() && range.end <= header.size_bytes() &&
                         (ranges.empty() || ranges.back().end < range.begin),
                     "the list of lost blocks is out of order");
    ranges.push_back(range);
  }
}

void IndexBuilder::add(const IndexEntry& entry) {
  if (entry.type != RecordType::patch) {
    page_.push_back(entry);
    ++totals_.chunk_count;
    totals_.data_bytes += entry.data_bytes;
  } else if (version_ == indexed_version) {
    patches_.push_back(entry);
    totals_.data_bytes += entry.data_bytes;
  }
}

void IndexBuilder::add_to_directory(std::uint64_t first_chunk, std::uint64_t offset) {
  if (directory_.size() == most_directory_bytes) {
    fail(ErrorKind::unsupported, "a snapshot holds at most 2^30 chunks, which is 1 PiB of data");
  }
  append<std::uint64_t>(directory_, first_chunk);
  append<std::uint64_t>(directory_, offset);
}

Payload IndexBuilder::encode_page(std::span<const IndexEntry> entries, std::uint64_t offset) {
  add_to_directory(entries.front().chunk, offset);
  Payload payload;
  for (const IndexEntry& entry : entries) {
    append<std::uint64_t>(payload, entry.chunk);
    append<std::uint64_t>(payload, entry.offset);
    append(payload, entry.hash);
    if (version_ == indexed_version) {
      append<std::uint32_t>(payload, static_cast<std::uint32_t>(entry.type));
      append<std::uint32_t>(payload, entry.payload_bytes);
      append<std::uint32_t>(payload, entry.data_bytes);
    }
  }
  return payload;
}

Payload IndexBuilder::take_page(std::uint64_t offset) {
  return encode_page(std::exchange(page_, {}), offset);
}

Payload IndexBuilder::take_patch_page(std::uint64_t offset) {
  if (patches_taken_ == 0) {
    std::sort(patches_.begin(), patches_.end(), comes_before);
  }
  const auto page = std::span(patches_).subspan(patches_taken_,
                                                std::min(entries_per_page, patches_.size() - patches_taken_));
  patches_taken_ += page.size();
  return encode_page(page, offset);
}

void IndexBuilder::add_lost_page(std::uint64_t offset, std::span<const Range> ranges) {
  add_to_directory(ranges.front().begin / chunk_bytes, offset);
  totals_.lost_count += ranges.size();
}

Payload IndexBuilder::end_mark(std::uint64_t directory_offset) const {
  Payload payload;
  append<std::uint64_t>(payload, directory_offset);
  append<std::uint64_t>(payload, totals_.chunk_count);
  append<std::uint64_t>(payload, totals_.data_bytes);
  if (version_ == indexed_version) {
    append<std::uint64_t>(payload, patches_.size());
    append<std::uint64_t>(payload, totals_.lost_count);
  }
  return payload;
}

}  // namespace nvmeext::snapshots
