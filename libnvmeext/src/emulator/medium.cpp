#include "emulator/medium.hpp"

#include <fcntl.h>

#include "base/zero.hpp"

namespace nvmeext::emulator {
namespace {

constexpr std::uint64_t cache_limit_bytes = 64 * mib;
constexpr Range everything{0, UINT64_MAX};

void read_padded(const File& file, std::uint64_t offset, MutableBytes data) {
  fill(data.subspan(file ? file.read_at(offset, data) : 0), 0);
}

void store_in(const File& file, Range blocks, std::uint64_t unit, Bytes content) {
  const Range bytes{blocks.begin * unit, blocks.end * unit};
  if (!content.empty()) {
    file.write_at(bytes.begin, content);
  } else if (!file.fallocate(FALLOC_FL_PUNCH_HOLE, bytes)) {
    file.write_at(bytes.begin, std::vector<std::uint8_t>(bytes.size()));
  }
}

}  // namespace

Medium::Medium(const Settings& settings, std::string path, Format format)
    : settings_(settings), path_(std::move(path)), format_(format) {
  if (path_status(path_)) {
    data_ = File::open(path_, O_RDONLY);
  }
  if (format_.metadata_size != 0 && path_status(path_ + ".meta")) {
    metadata_ = File::open(path_ + ".meta", O_RDONLY);
  }
}

void Medium::open_for_writing() {
  if (!writable_) {
    data_ = File::open(path_, O_RDWR | O_CREAT);
    if (format_.metadata_size != 0) {
      metadata_ = File::open(path_ + ".meta", O_RDWR | O_CREAT);
    }
    writable_ = true;
  }
}

std::optional<Range> Medium::next_allocated(std::uint64_t lba) {
  write_back({lba, UINT64_MAX});
  const auto bytes = data_ ? data_.next_data(lba * format_.block_size) : std::nullopt;
  if (!bytes) {
    return std::nullopt;
  }
  return Range{bytes->begin / format_.block_size, divide_up(bytes->end, format_.block_size)};
}

std::uint64_t Medium::allocated_within(Range blocks) {
  std::uint64_t total = 0;
  for (auto next = next_allocated(blocks.begin); next && next->begin < blocks.end;
       next = next_allocated(next->end)) {
    total += intersection(*next, blocks).size();
  }
  return total;
}

std::uint64_t Medium::used_blocks() {
  const std::uint64_t used = used_blocks_ ? *used_blocks_ : allocated_within(everything);
  used_blocks_ = used;
  return used;
}

void Medium::invert_protection(MutableBytes metadata) const {
  for (std::size_t i = 0; settings_.pi != 0 && i < metadata.size(); ++i) {
    if (i % format_.metadata_size - format_.pi_start(settings_) < format_.pi_bytes()) {
      metadata[i] ^= 0xffU;
    }
  }
}

void Medium::read(Range blocks, MutableBytes data, MutableBytes metadata) {
  write_back(blocks);
  read_padded(data_, blocks.begin * format_.block_size, data);
  read_padded(metadata_, blocks.begin * format_.metadata_size, metadata);
  invert_protection(metadata);
  for (std::uint64_t lba = blocks.begin; settings_.holes == "ff" && lba < blocks.end;) {
    const Range next = next_allocated(lba).value_or(Range{blocks.end, blocks.end});
    const std::uint64_t hole_blocks = std::min(next.begin, blocks.end) - lba;
    fill(data.subspan((lba - blocks.begin) * format_.block_size, hole_blocks * format_.block_size), 0xff);
    lba = next.end;
  }
}

void Medium::store(Range blocks, Bytes data, Bytes metadata) {
  open_for_writing();
  store_in(data_, blocks, format_.block_size, data);
  if (format_.metadata_size != 0) {
    std::vector<std::uint8_t> stored(metadata.begin(), metadata.end());
    invert_protection(stored);
    store_in(metadata_, blocks, format_.metadata_size, stored);
  }
}

void Medium::write(Range blocks, Bytes data, Bytes metadata) {
  if (const auto used = used_blocks_) {
    used_blocks_ = *used - std::min(*used, allocated_within(blocks)) + (data.empty() ? 0 : blocks.size());
  }
  if (settings_.write_cache == 0) {
    store(blocks, data, metadata);
    return;
  }
  write_back(cached_bytes_ > cache_limit_bytes ? everything : blocks);
  cache_[blocks.end] = {blocks, {data.begin(), data.end()}, {metadata.begin(), metadata.end()}};
  cached_bytes_ += data.size();
}

void Medium::write_back(Range blocks) {
  auto entry = cache_.upper_bound(blocks.begin);
  for (; entry != cache_.end() && entry->second.blocks.begin < blocks.end; entry = cache_.erase(entry)) {
    store(entry->second.blocks, entry->second.data, entry->second.metadata);
    cached_bytes_ -= entry->second.data.size();
  }
}

void Medium::flush() {
  write_back(everything);
  for (const File* file : {&data_, &metadata_}) {
    if (writable_ && *file) {
      file->sync();
    }
  }
}

}  // namespace nvmeext::emulator
