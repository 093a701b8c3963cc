#pragma once

#include <map>

#include "copy/compare_sink.hpp"

namespace nvmeext {

/// A checksum for every stretch of a source, to verify a copy whose source cannot be read a second time.
class Digests {
 public:
  /// An earlier run of the copy has reached `earlier_end`, and left `earlier_total`, if any.
  explicit Digests(std::uint64_t granule, std::uint64_t earlier_end = 0,
                   std::optional<std::uint64_t> earlier_total = 0)
      : granule_(granule), earlier_end_(earlier_end), earlier_sum_(earlier_total) {}

  void add(const Job& job);
  /// All of them in one, for a later run; nothing if an earlier one left none.
  std::optional<std::uint64_t> total() const;
  /// The first byte that they vouch for.
  std::uint64_t first_byte() const { return earlier_sum_ ? 0 : earlier_end_; }

  /// An empty set with the same stretches.
  Digests counterpart() const { return Digests(granule_, earlier_end_); }
  /// Adds the stretches, up to `size_bytes`, in which the two differ.
  void compare(const Digests& counterpart, std::uint64_t size_bytes, Differences& found) const;

 private:
  static constexpr std::uint64_t stretch_bytes = 64 * mib;
  std::uint64_t granule_;
  std::uint64_t earlier_end_;
  std::optional<std::uint64_t> earlier_sum_;
  std::map<std::uint64_t, std::uint64_t> sums_;
};

}  // namespace nvmeext
