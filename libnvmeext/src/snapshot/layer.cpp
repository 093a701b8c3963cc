#include "snapshot/layer.hpp"

#include <fcntl.h>

#include "base/fail.hpp"
#include "snapshot/scanner.hpp"

namespace nvmeext::snapshots {
namespace {

File open_regular(const std::string& path) {
  File file = File::open(path, O_RDONLY | O_NONBLOCK);
  if (!S_ISREG(file.status().st_mode)) {
    fail(ErrorKind::usage, "{} is not a snapshot file; 'nvmeext clone' copies devices", path);
  }
  return file;
}

Payload read_bytes(const File& file, std::uint64_t offset, std::size_t size_bytes) {
  Payload bytes(size_bytes);
  bytes.resize(file.read_at(offset, bytes));
  return bytes;
}

Payload read_payload(const File& file, const Id& id, std::uint64_t offset, RecordType type,
                     std::uint32_t known_bytes) {
  const Position position{file.name(), offset};
  // For a small record, a second system call costs more than moving the payload.
  Payload bytes = read_bytes(file, offset, frame_bytes + (known_bytes <= 32 * kib ? known_bytes : 0));
  const Frame frame = decode_frame(Bytes(bytes).first(std::min(bytes.size(), frame_bytes)), id, position);
  position.require(frame.type == type, "a record is not of the type that belongs here");
  if (bytes.size() == frame_bytes + frame.payload_bytes) {
    bytes.erase(bytes.begin(), bytes.begin() + frame_bytes);
  } else {
    bytes = read_bytes(file, offset + frame_bytes, frame.payload_bytes);
  }
  check_payload(frame, bytes, position);
  return bytes;
}

}  // namespace

Header read_header(const File& file) {
  const Preamble preamble = decode_preamble(read_bytes(file, 0, preamble_bytes), file.name());
  return decode_header(read_payload(file, preamble.id, preamble_bytes, RecordType::header, 0), preamble,
                       {file.name(), preamble_bytes});
}

Layer::Layer(const std::string& path, Monitor& monitor) : Layer(open_regular(path), monitor) {}

Layer::Layer(File file, Monitor& monitor) : file_(std::move(file)), header_(read_header(file_)) {
  const std::string& name = file_.name();
  const std::uint64_t end_offset =
      static_cast<std::uint64_t>(file_.status().st_size) - end_record_bytes(header_.version);
  try {
    end_ = decode_end(read_record(end_offset, RecordType::end), header_.version, {name, end_offset});
  } catch (const Error&) {
    // A cut or a lost record shows at the end, but lies earlier. Reading from the front finds the place.
    for (Scanner scanner(File::duplicate(file_.fd(), name), monitor); scanner.next();) {
      monitor.tick();
    }
    throw;
  }
  Directory directory = decode_directory(read_record(end_.directory_offset, RecordType::directory), end_,
                                         {name, end_.directory_offset});
  chunks_.pages = std::move(directory.chunks);
  chunks_.entry_count = end_.chunk_count;
  patches_.pages = std::move(directory.patches);
  patches_.entry_count = end_.patch_count;
  lost_pages_ = std::move(directory.lost);
}

Payload Layer::read_record(std::uint64_t offset, RecordType type, std::uint32_t known_bytes) const {
  return read_payload(file_, id(), offset, type, known_bytes);
}

std::vector<Range> Layer::lost() const {
  std::vector<Range> ranges;
  for (const PageEntry& page : lost_pages_) {
    decode_lost(read_record(page.offset, RecordType::lost), header_, {file_.name(), page.offset}, ranges);
  }
  Position{file_.name(), end_.directory_offset}.require(
      ranges.size() == end_.lost_count, "the list of lost blocks does not match the end mark");
  return ranges;
}

std::vector<IndexEntry> Layer::read_page(const Index& index, std::size_t number) const {
  const Position position{file_.name(), index.pages[number].offset};
  std::vector<IndexEntry> entries =
      decode_index(read_record(position.offset, index.type), index.type, header_.version, position);
  const std::uint64_t next =
      number + 1 < index.pages.size() ? index.pages[number + 1].first_chunk : UINT64_MAX;
  const std::uint64_t last = entries.back().chunk;
  position.require(entries.front().chunk == index.pages[number].first_chunk && last < header_.chunk_count() &&
                       (index.type == RecordType::index ? last < next : last <= next) &&
                       entries.size() == std::min<std::uint64_t>(
                                             entries_per_page, index.entry_count - number * entries_per_page),
                   "an index page does not match the directory");
  return entries;
}

const std::vector<IndexEntry>& Layer::cached_page(Index& index, std::size_t number) const {
  auto& cache = index.cache;
  const auto page =
      std::find_if(cache.begin(), cache.end() - 1, [&](const Page& held) { return held.number == number; });
  if (page->number != number) {
    *page = {number, read_page(index, number)};
  }
  std::rotate(cache.begin(), page, page + 1);
  return cache.front().entries;
}

template <typename Visit>
void Layer::walk(Index& index, std::uint64_t chunk, Visit visit) {
  const auto goes_through = [&](const std::vector<IndexEntry>& entries) {
    const auto first = std::partition_point(entries.begin(), entries.end(),
                                            [&](const IndexEntry& entry) { return entry.chunk < chunk; });
    return std::all_of(first, entries.end(), visit);
  };
  if (index.pages.empty()) {
    goes_through(index.found);
    return;
  }
  // A chunk's patches may begin on the page before the first one that starts with them.
  const auto after = std::partition_point(index.pages.begin(), index.pages.end(),
                                          [&](const PageEntry& page) { return page.first_chunk < chunk; });
  const std::lock_guard lock(mutex_);
  std::size_t number = std::max<std::ptrdiff_t>(after - index.pages.begin(), 1) - 1;
  while (number < index.pages.size() && goes_through(cached_page(index, number))) {
    ++number;
  }
}

void Layer::find_patches(Monitor& monitor) {
  if (header_.version == indexed_version) {
    return;
  }
  const bool has_index = !chunks_.pages.empty();
  std::uint64_t offset = has_index ? chunks_.pages.back().offset : preamble_bytes;
  offset += frame_bytes + read_record(offset, has_index ? RecordType::index : RecordType::header).size();
  for (; header_.has_rounds && offset < end_.directory_offset; monitor.tick()) {
    const Position position{file_.name(), offset};
    const Frame frame = decode_frame(read_bytes(file_, offset, frame_bytes), id(), position);
    const RecordType type = frame.type == RecordType::filler ? frame.type : RecordType::patch;
    Payload payload = read_record(offset, type);
    if (type == RecordType::patch) {
      patches_.found.push_back(Change(type, std::move(payload), header_, position).entry());
    }
    offset += frame_bytes + frame.payload_bytes;
  }
  Position{file_.name(), offset}.require(offset == end_.directory_offset,
                                         "the directory is not where it belongs");
  std::stable_sort(patches_.found.begin(), patches_.found.end(),
                   [](const IndexEntry& a, const IndexEntry& b) { return a.chunk < b.chunk; });
}

void Layer::check_index(Monitor& monitor) {
  for (const Index* index : {&chunks_, &patches_}) {
    for (std::size_t number = 0; number < index->pages.size(); ++number, monitor.tick()) {
      for (const IndexEntry& entry : read_page(*index, number)) {
        if (entry.is_empty()) {
          read_change(entry);
        }
      }
    }
  }
}

std::optional<IndexEntry> Layer::last_entry_from(std::uint64_t chunk) {
  std::optional<IndexEntry> found;
  walk(chunks_, chunk, [&](const IndexEntry& entry) {
    found = entry;
    return false;
  });
  walk(patches_, chunk, [&](const IndexEntry& entry) {
    const bool counts = !found || entry.chunk <= found->chunk;
    if (counts) {
      found = entry;
    }
    return counts;
  });
  return found;
}

std::vector<IndexEntry> Layer::entries_of(std::uint64_t chunk) {
  std::vector<IndexEntry> entries;
  for (Index* index : {&chunks_, &patches_}) {
    walk(*index, chunk, [&](const IndexEntry& entry) {
      if (entry.chunk == chunk) {
        entries.push_back(entry);
      }
      return entry.chunk == chunk;
    });
  }
  return entries;
}

Change Layer::read_change(const IndexEntry& entry) const {
  const Position position{file_.name(), entry.offset};
  Change change(entry.type, read_record(entry.offset, entry.type, entry.payload_bytes), header_, position);
  position.require(change.entry().chunk == entry.chunk && change.entry().hash == entry.hash,
                   "a chunk does not match the index");
  return change;
}

}  // namespace nvmeext::snapshots
