#include "formats/btrfs_trees.hpp"

#include <optional>

#include "formats/checksums.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats::btrfs {
namespace {

constexpr std::uint64_t chunk_tree = 3;
constexpr std::uint64_t chunk_item = 228;
constexpr std::size_t key_bytes = 17;
constexpr std::size_t header_bytes = 101;
constexpr const char* broken_tree = "one of its trees is damaged";
constexpr const char* broken_chunks = "its list of chunks is damaged";

Key key_at(Bytes bytes, std::size_t offset) {
  return {le64(bytes, offset), u8(bytes, offset + 8), le64(bytes, offset + 9)};
}

}  // namespace

bool is_sealed(Bytes block, Bytes super) {
  const Bytes content = rest(block, 32);
  switch (le16(super, 196)) {
    case 0: return ~crc32c(UINT32_MAX, content) == le32(block, 0);
    case 1: return xxh64(content) == le64(block, 0);
    case 2: return same_bytes(sha256(content), block.first(32));
    case 3: return same_bytes(blake2b_256(content), block.first(32));
    default: unclean("it has a kind of checksum that this version does not know");
  }
}

Trees::Trees(const Area& device, Bytes super) : device_(device), super_(super) {
  // The superblock repeats the chunks that hold the chunk tree.
  for (Bytes array = field(field(super, 811, 2048), 0, le32(super, 160)); !array.empty();) {
    array = rest(array, key_bytes + add_chunk(chunks_, key_at(array, 0), rest(array, key_bytes)));
  }
  Chunks all;
  walk({le64(super, 88), le64(super, 164), u8(super, 199)}, chunk_tree, [&](const Key& key, Bytes item) {
    if (key.type == chunk_item) {
      add_chunk(all, key, item);
    }
  });
  for (const auto& [address, chunk] : chunks_) {
    require(all.contains(address) && all[address] == chunk,
            "its superblock disagrees with its list of chunks");
  }
  std::uint64_t end = 0;
  for (const auto& [address, chunk] : all) {
    require(address >= end, broken_chunks);
    end = address + chunk.size_bytes;
  }
  chunks_ = std::move(all);
}

std::size_t Trees::add_chunk(Chunks& chunks, const Key& key, Bytes item) const {
  constexpr std::uint64_t purposes = 0x7;
  constexpr std::uint64_t duplicated = 0x20;
  const std::uint64_t profile = le64(item, 24) & ~purposes;
  if (profile != 0 && profile != duplicated) {
    decline("it has chunks with a RAID profile");
  }
  const std::uint64_t copies = le16(item, 44);
  Chunk chunk{le64(item, 0)};
  require(key.type == chunk_item && copies == (profile == 0 ? 1 : 2) && chunk.size_bytes != 0 &&
              key.offset <= UINT64_MAX - chunk.size_bytes,
          broken_chunks);
  for (std::size_t i = 0; i < copies; ++i) {
    const Bytes stripe = field(item, 48 + 32 * i, 32);
    require(le64(stripe, 0) == le64(super_, 201), "one of its chunks is on another device");
    chunk.copies.push_back(device_.range(le64(stripe, 8), chunk.size_bytes).begin);
  }
  require(chunks.emplace(key.offset, std::move(chunk)).second, broken_chunks);
  return 48 + 32 * copies;
}

void Trees::locate(std::uint64_t address, std::uint64_t size_bytes,
                   const std::function<void(Range)>& visit) const {
  const char* outside = "it uses space that lies in no chunk";
  const auto next = chunks_.upper_bound(address);
  require(next != chunks_.begin(), outside);
  const auto& [start, chunk] = *std::prev(next);
  const std::uint64_t within = address - start;
  require(within < chunk.size_bytes && size_bytes <= chunk.size_bytes - within, outside);
  for (const std::uint64_t copy : chunk.copies) {
    visit({copy + within, copy + within + size_bytes});
  }
}

Block Trees::read_block(Pointer pointer, std::uint64_t owner) {
  Block block;
  locate(pointer.address, le32(super_, 148), [&](Range copy) {
    if (block.empty()) {
      block = device_.read(copy.begin, copy.size());
    }
  });
  device_.require_checksum(is_sealed(block, super_), "a block of its trees");
  const bool has_metadata_uuid = bit(le64(super_, 188), 10);
  require(same_bytes(field(block, 32, 16), field(super_, has_metadata_uuid ? 571 : 32, 16)) &&
              le64(block, 48) == pointer.address && le64(block, 88) == owner &&
              u8(block, 100) == pointer.level,
          broken_tree);
  require(le64(block, 80) == pointer.generation && pointer.generation <= le64(super_, 72),
          "a block of its trees is of the wrong generation");
  visited_.push_back(pointer.address);
  return block;
}

void Trees::walk(Pointer root, std::uint64_t owner, const Visit& visit) {
  require(root.level < 8, broken_tree);
  // Keys rise strictly and only a root may be empty, so no block is read twice.
  std::optional<Key> last;
  descend(root, owner, nullptr, [&](const Key& key, Bytes item) {
    require(!last || *last < key, broken_tree);
    last = key;
    visit(key, item);
  });
}

void Trees::descend(Pointer pointer, std::uint64_t owner, const Key* first, const Visit& visit) {
  const Block block = read_block(pointer, owner);
  const Bytes body = rest(block, header_bytes);
  const std::uint64_t count = le32(block, 96);
  require(first == nullptr || (count != 0 && key_at(body, 0) == *first), broken_tree);
  const std::size_t entry_bytes = key_bytes + (pointer.level == 0 ? 8 : 16);
  for (std::size_t i = 0; i < count; ++i) {
    const Bytes entry = field(body, i * entry_bytes, entry_bytes);
    const Key key = key_at(entry, 0);
    if (pointer.level == 0) {
      visit(key, field(body, le32(entry, key_bytes), le32(entry, key_bytes + 4)));
    } else {
      descend({le64(entry, key_bytes), le64(entry, key_bytes + 8), pointer.level - 1}, owner, &key, visit);
    }
  }
}

}  // namespace nvmeext::formats::btrfs
