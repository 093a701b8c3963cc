// Disk images for copy tests.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/range.hpp"
#include "support/scratch.hpp"

namespace nvmeext::test {

/// A sparse source, and a destination of the same size that is full of junk.
struct DiskPair {
  /// Seeded data and written zeros at `pieces` random places, in units of 4 KiB.
  DiskPair(std::uint64_t size_bytes, std::uint64_t seed, int pieces);

  std::string from(const std::string& options = "") const { return "emu:" + source + "?" + options; }
  std::string onto(const std::string& options = "") const { return "emu:" + destination + "?" + options; }
  void refill_destination() const;
  bool equal() const { return read_file(source) == read_file(destination); }

  Scratch scratch;
  std::uint64_t size;
  std::string source;
  std::string destination;
};

std::uint64_t allocated_bytes(const std::string& path);
CloneOptions overwriting();
bool warns(const Report& report, const std::string& words);

}  // namespace nvmeext::test
