#include "snapshot/layer.hpp"

#include <fcntl.h>

#include "base/fail.hpp"
#include "snapshot/patch.hpp"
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

}  // namespace

Layer::Layer(const std::string& path, Monitor& monitor)
    : file_(open_regular(path)),
      preamble_(decode_preamble(read(0, preamble_bytes), path)),
      header_(decode_header(read_record(preamble_bytes, RecordType::header), {path, preamble_bytes})) {
  const std::uint64_t end_offset = static_cast<std::uint64_t>(file_.status().st_size) - end_record_bytes;
  try {
    end_ = decode_end(read_record(end_offset, RecordType::end), {path, end_offset});
  } catch (const Error&) {
    // A cut or a lost record shows at the end, but lies earlier. Reading from the front finds the place.
    for (Scanner scanner(File::duplicate(file_.fd(), path), monitor); scanner.next();) {
      monitor.tick();
    }
    throw;
  }
  const Position position{path, end_.directory_offset};
  directory_ = decode_directory(read_record(position.offset, RecordType::directory), position);
  position.require(directory_.size() == divide_up(end_.chunk_count, entries_per_page),
                   "the directory does not match the end mark");
}

Payload Layer::read(std::uint64_t offset, std::size_t size_bytes) const {
  Payload bytes(size_bytes);
  bytes.resize(file_.read_at(offset, bytes));
  return bytes;
}

Payload Layer::read_record(std::uint64_t offset, RecordType type) const {
  const Position position{file_.name(), offset};
  const Frame frame = decode_frame(read(offset, frame_bytes), id(), position);
  position.require(frame.type == type, "a record is not of the type that belongs here");
  Payload payload = read(offset + frame_bytes, frame.payload_bytes);
  check_payload(frame, payload, position);
  return payload;
}

std::vector<IndexEntry> Layer::read_page(std::size_t number) const {
  const Position position{file_.name(), directory_[number].offset};
  std::vector<IndexEntry> entries = decode_index(read_record(position.offset, RecordType::index), position);
  const std::uint64_t limit =
      number + 1 < directory_.size() ? directory_[number + 1].first_chunk : UINT64_MAX;
  position.require(entries.front().chunk == directory_[number].first_chunk &&
                       entries.back().chunk < std::min(limit, header_.chunk_count()) &&
                       entries.size() == std::min<std::uint64_t>(
                                             entries_per_page, end_.chunk_count - number * entries_per_page),
                   "an index page does not match the directory");
  return entries;
}

const std::vector<IndexEntry>& Layer::cached_page(std::size_t number) {
  if (cache_[0].number != number) {
    std::swap(cache_[0], cache_[1]);
  }
  if (cache_[0].number != number) {
    cache_[0] = {number, read_page(number)};
  }
  return cache_[0].entries;
}

void Layer::find_patches(Monitor& monitor) {
  std::uint64_t offset = directory_.empty() ? preamble_bytes : directory_.back().offset;
  offset +=
      frame_bytes + read_record(offset, directory_.empty() ? RecordType::header : RecordType::index).size();
  for (; version() == rounds_version && offset < end_.directory_offset; monitor.tick()) {
    const bool is_filler =
        decode_frame(read(offset, frame_bytes), id(), {file_.name(), offset}).type == RecordType::filler;
    const Payload payload = read_record(offset, is_filler ? RecordType::filler : RecordType::patch);
    if (!is_filler) {
      patches_.emplace_back(decode_patch_head(payload, header_, {file_.name(), offset}).chunk, offset);
    }
    offset += frame_bytes + payload.size();
  }
  Position{file_.name(), offset}.require(offset == end_.directory_offset,
                                         "the directory is not where it belongs");
  std::sort(patches_.begin(), patches_.end());
}

std::optional<std::uint64_t> Layer::patched_from(std::uint64_t chunk) const {
  const auto found = std::lower_bound(patches_.begin(), patches_.end(), std::pair(chunk, std::uint64_t{0}));
  return found != patches_.end() ? std::optional(found->first) : std::nullopt;
}

void Layer::patch_chunk(std::uint64_t chunk, MutableBytes data, MutableBytes metadata) const {
  const Layout layout = layout_for(header_.source, true);
  for (auto patch = std::lower_bound(patches_.begin(), patches_.end(), std::pair(chunk, std::uint64_t{0}));
       patch != patches_.end() && patch->first == chunk; ++patch) {
    decode_patch(read_record(patch->second, RecordType::patch), header_, {file_.name(), patch->second},
                 [&](Range range, Bytes new_data, Bytes new_metadata) {
                   const std::uint64_t at = range.begin - chunk * chunk_bytes;
                   copy_bytes(new_data, data.subspan(at));
                   if (!metadata.empty()) {
                     copy_bytes(new_metadata, metadata.subspan(layout.metadata_bytes(at)));
                   }
                 });
  }
}

void Layer::check_index(Monitor& monitor) {
  find_patches(monitor);
  for (std::size_t number = 0; number < directory_.size(); ++number, monitor.tick()) {
    for (const IndexEntry& entry : read_page(number)) {
      if (entry.is_empty()) {
        read_chunk_record(entry);
      }
    }
  }
}

std::optional<IndexEntry> Layer::entry_from(std::uint64_t chunk) {
  const auto after = std::partition_point(directory_.begin(), directory_.end(),
                                          [&](const PageEntry& page) { return page.first_chunk <= chunk; });
  const std::lock_guard lock(mutex_);
  for (std::size_t number = std::max<std::ptrdiff_t>(after - directory_.begin(), 1) - 1;
       number < directory_.size(); ++number) {
    const std::vector<IndexEntry>& entries = cached_page(number);
    const auto found = std::partition_point(entries.begin(), entries.end(),
                                            [&](const IndexEntry& entry) { return entry.chunk < chunk; });
    if (found != entries.end()) {
      return *found;
    }
  }
  return std::nullopt;
}

Payload Layer::read_chunk_record(const IndexEntry& entry) const {
  const Position position{file_.name(), entry.offset};
  Payload payload = read_record(entry.offset, RecordType::chunk);
  const ChunkHead head = decode_chunk_head(payload, header_, position);
  position.require(head.chunk == entry.chunk && head.hash == entry.hash, "a chunk does not match the index");
  return payload;
}

void Layer::read_chunk(const IndexEntry& entry, MutableBytes data, MutableBytes metadata) const {
  decode_chunk(read_chunk_record(entry), header_, {file_.name(), entry.offset}, data, metadata);
}

}  // namespace nvmeext::snapshots
