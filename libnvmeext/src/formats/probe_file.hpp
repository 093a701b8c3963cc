// libblkid reads a descriptor. For a source that has none, it gets a sparse copy of the places where it
// looks.
#pragma once

#include <map>
#include <memory>

#include "base/file.hpp"
#include "formats/format.hpp"

struct blkid_struct_probe;

namespace nvmeext {

using Probe = std::unique_ptr<blkid_struct_probe, void (*)(blkid_struct_probe*)>;

class ProbeFile {
 public:
  explicit ProbeFile(const DiskView& disk);

  /// False if a place where the signatures of `range` may lie could not be copied.
  bool can_show_signatures(Range range);
  Probe probe_signatures(Range range);
  /// A part of the table that cannot be read is missing from it.
  Probe probe_table(Range range, unsigned sector_size);

 private:
  Probe new_probe(Range range) const;
  /// Copies what is still missing of `range`, within `bounds`.
  void fetch(Range range, Range bounds);
  void fetch_signatures(Range range);
  void fetch_pointed_at(Range range, const char* type);
  void fetch_fat32_root(Range range);
  void fetch_table(Range range, unsigned sector_size);

  const DiskView& disk_;
  File file_;
  bool is_copy_ = false;
  std::vector<Range> fetched_;
  std::map<std::pair<std::uint64_t, std::uint64_t>, bool> shows_signatures_;
};

}  // namespace nvmeext
