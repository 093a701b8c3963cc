// From bytes to what a file system keeps in them.
#pragma once

#include <optional>
#include <string>

#include "formats/area.hpp"

namespace nvmeext::formats {

enum class OwnerKind { file, directory, metadata, free, unknown };

/// What owns some bytes. They may have several owners, such as the files that share an extent.
struct Claim {
  Range range;
  OwnerKind kind = OwnerKind::unknown;
  std::string path{};    ///< From the root of the file system. Any bytes, as the disk has them.
  std::string detail{};  ///< Which metadata it is; or why the owner is unknown, and how to find it.
  std::optional<std::uint64_t> inode{};
  std::optional<std::uint64_t> file_offset{};  ///< Of the range's first byte.
  /// If not empty, it changes whenever the file's content does, and no other file has it.
  std::string stamp{};
  bool unwritten = false;  ///< The file has this space, but reads as zeros there.

  /// The same claim for a part of its range.
  Claim within(Range part) const;
};

/// Collects the claims on the bytes in question.
class Claims {
 public:
  /// `wanted` is ordered.
  explicit Claims(std::vector<Range> wanted) : wanted_(std::move(wanted)) {}

  bool wants(Range range) const { return touches(wanted_, range); }
  const std::vector<Range>& wanted() const { return wanted_; }
  /// Keeps the parts that are wanted.
  void add(const Claim& claim);
  void add_metadata(Range range, const char* what) { add({range, OwnerKind::metadata, "", what}); }
  /// What is wanted, and has no claim yet.
  std::vector<Range> unclaimed() const;

  std::vector<Claim> found;

 private:
  std::vector<Range> wanted_;
};

/// Claims what the files and the known metadata own. It reads a volume in any state, and may throw a Doubt.
using OwnerFinder = void(const Area& area, Claims& claims);
OwnerFinder find_ext_owners, find_exfat_owners, find_fat_owners, find_ntfs_owners;

/// Little-endian UTF-16, up to the first null. Half a surrogate pair becomes U+FFFD.
std::string utf8_of(Bytes utf16);

}  // namespace nvmeext::formats
