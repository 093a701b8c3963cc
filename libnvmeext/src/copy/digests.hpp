#pragma once

#include <map>

#include "copy/compare_sink.hpp"

namespace nvmeext {

/// A checksum for every stretch of a source, to verify a copy whose source cannot be read a second time.
class Digests {
 public:
  void add(const Job& job);
  /// Adds the stretches, up to `size_bytes`, in which the two differ.
  void compare(const Digests& other, std::uint64_t size_bytes, Differences& found) const;

 private:
  static constexpr std::uint64_t stretch_bytes = 64 * mib;
  std::map<std::uint64_t, std::uint64_t> sums_;
};

}  // namespace nvmeext
