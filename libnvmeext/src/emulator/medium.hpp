#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/file.hpp"
#include "emulator/settings.hpp"

namespace nvmeext::emulator {

struct Format {
  std::uint64_t block_size = 0;
  std::uint64_t metadata_size = 0;
  std::uint64_t guard_bytes = 2;

  std::uint64_t pi_bytes() const { return guard_bytes == 2 ? 8 : 16; }
  std::uint64_t pi_start(const Settings& settings) const {
    return settings.pi_first != 0 ? 0 : metadata_size - pi_bytes();
  }
};

/// The blocks of one namespace: data in a sparse file, metadata in FILE.meta. A block is allocated where the
/// data file is. Files are opened for writing only once something is written. Ranges are in blocks.
class Medium {
 public:
  Medium(const Settings& settings, std::string path, Format format);

  std::optional<Range> next_allocated(std::uint64_t lba);
  std::uint64_t allocated_within(Range blocks);
  /// Counted once, and then kept up to date.
  std::uint64_t used_blocks();
  void read(Range blocks, MutableBytes data, MutableBytes metadata);
  /// With no data, the blocks are deallocated.
  void write(Range blocks, Bytes data, Bytes metadata);
  void flush();

 private:
  struct CachedWrite {
    Range blocks;
    std::vector<std::uint8_t> data;
    std::vector<std::uint8_t> metadata;
  };

  void open_for_writing();
  void store(Range blocks, Bytes data, Bytes metadata);
  /// Stores the cached writes that touch these blocks.
  void write_back(Range blocks);
  /// Protection information is stored inverted, so that it reads as all ones in a hole.
  void invert_protection(MutableBytes metadata) const;

  const Settings& settings_;
  std::string path_;
  Format format_;
  File data_;
  File metadata_;
  bool writable_ = false;
  std::optional<std::uint64_t> used_blocks_;
  std::map<std::uint64_t, CachedWrite> cache_;  ///< By end; no two overlap. Lost unless flushed.
  std::uint64_t cached_bytes_ = 0;
};

}  // namespace nvmeext::emulator
