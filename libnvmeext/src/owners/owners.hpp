// From the bytes of a disk to the partition, the volume and the file that they belong to.
#pragma once

#include "base/json.hpp"
#include "base/monitor.hpp"
#include "endpoint/source.hpp"
#include "formats/claims.hpp"
#include "formats/format.hpp"

namespace nvmeext {

using formats::OwnerKind;

/// A claim in the disk's bytes, with the layers that lead to it.
struct Owner : formats::Claim {
  std::uint32_t partition = 0;
  std::string volume{};      ///< A logical volume or an array, and any layers within it.
  std::string filesystem{};  ///< As blkid names it.
  std::string mountpoint{};
};

/// The disk with its `lost` ranges unreadable, whatever they hold now. They are never read.
DiskView view_without(Source& disk, const std::vector<Range>& lost, Monitor& monitor);
/// The same, but those ranges, and any others that fail, read as zeros. That is for names and signatures
/// only.
DiskView forgiving_view(const DiskView& strict, const std::vector<Range>& lost);

/// Every byte of `wanted` gets at least one owner, and they come in order. A stamp, and the mark "unwritten",
/// are given only where the file system is clean.
std::vector<Owner> find_owners(Source& disk, const std::vector<Range>& wanted, const std::vector<Range>& lost,
                               Monitor& monitor);

Json to_json(const Owner& owner, std::uint32_t block_size);
/// Extents, each with its "owners".
Json extents_with_owners(const std::vector<Range>& ranges, const std::vector<Owner>& owners,
                         std::uint32_t block_size);

}  // namespace nvmeext
