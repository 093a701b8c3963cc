// The trees of a Btrfs on one device, and the chunks that place its logical addresses on that device.
#pragma once

#include <map>
#include <tuple>

#include "formats/area.hpp"

namespace nvmeext::formats::btrfs {

struct Key {
  std::uint64_t object = 0;
  std::uint64_t type = 0;
  std::uint64_t offset = 0;

  friend bool operator==(const Key&, const Key&) = default;
  friend bool operator<(const Key& a, const Key& b) {
    return std::tie(a.object, a.type, a.offset) < std::tie(b.object, b.type, b.offset);
  }
};

/// Where a tree or a part of one starts, and what must be found there.
struct Pointer {
  std::uint64_t address = 0;
  std::uint64_t generation = 0;
  std::uint64_t level = 0;
};

struct Chunk {
  std::uint64_t size_bytes = 0;
  std::vector<std::uint64_t> copies;  ///< Where each starts on the device.

  friend bool operator==(const Chunk&, const Chunk&) = default;
};

/// By logical address.
using Chunks = std::map<std::uint64_t, Chunk>;

/// Whether a superblock or a tree block starts with its checksum, of the kind that `super` names.
bool is_sealed(Bytes block, Bytes super);

class Trees {
 public:
  using Visit = std::function<void(const Key& key, Bytes item)>;

  /// Reads the chunk tree. Both arguments must outlive this.
  Trees(const Area& device, Bytes super);

  const Chunks& chunks() const { return chunks_; }
  /// The addresses of all the blocks that were read.
  const std::vector<std::uint64_t>& visited() const { return visited_; }

  /// Visits every item of the tree numbered `owner`, in order.
  void walk(Pointer root, std::uint64_t owner, const Visit& visit);
  /// Calls `visit` with each copy of a logical range, which must lie in one chunk.
  void locate(std::uint64_t address, std::uint64_t size_bytes, const std::function<void(Range)>& visit) const;

 private:
  /// Returns the item's size.
  std::size_t add_chunk(Chunks& chunks, const Key& key, Bytes item) const;
  Block read_block(Pointer pointer, std::uint64_t owner);
  void descend(Pointer pointer, std::uint64_t owner, const Key* first, const Visit& visit);

  const Area& device_;
  Bytes super_;
  Chunks chunks_;
  std::vector<std::uint64_t> visited_;
};

}  // namespace nvmeext::formats::btrfs
