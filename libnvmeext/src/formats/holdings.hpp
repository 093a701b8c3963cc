// What a disk holds, as far as a person needs it to tell one disk from another.
#pragma once

#include "formats/format.hpp"

namespace nvmeext {

/// A partition, a volume within one, or all of a disk that has no partition table. Text is as the disk has
/// it.
struct Holding {
  std::uint32_t number = 0;  ///< Of a partition; otherwise 0.
  std::string name;          ///< Of a GPT partition, a logical volume or an array.
  std::uint64_t size_bytes = 0;
  std::string type;  ///< As blkid names it; empty if unknown.
  std::string label;
  std::vector<Holding> layers;
};

/// Nothing for a disk that has neither a table nor a signature. Reads superblocks alone.
std::vector<Holding> list_holdings(const DiskView& disk);

}  // namespace nvmeext
