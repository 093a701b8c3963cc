// What has to change for a source to fit a destination.
#pragma once

#include "fit/table.hpp"

namespace nvmeext {

struct Shape {
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint32_t sector_size = 0;  ///< 0 for one that has none of its own, and takes any.
  /// To append to a refusal that 512-byte sectors would cure, if the destination can have those.
  std::string other_format_hint{};
};

struct Fitting {
  std::vector<Range> kept;     ///< What is taken from the source, in order. All else is zeros, but for:
  std::vector<Patch> patches;  ///< The new table.
  std::optional<PartitionTable> before;
  std::optional<PartitionTable> after;
  std::vector<std::string> changes;
  std::vector<std::string> warnings;
  std::vector<std::string> notes;
};

/// Refuses, naming the partition, where that cannot be done.
Fitting plan_fitting(const DiskView& source, const Shape& destination);

}  // namespace nvmeext
