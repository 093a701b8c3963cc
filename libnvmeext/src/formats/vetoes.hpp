// The one place that decides whether a map may call space free. A format's reader judges a layer by its own
// records; everything else that may be using the layer's free space is weighed here.
#pragma once

#include <string>

#include "formats/area.hpp"
#include "formats/format.hpp"

namespace nvmeext {

/// What the partitions and volumes of a disk show about each other.
struct DiskSigns {
  bool has_hibernation_image = false;
  bool has_verity_hashes = false;
  std::string unclean_layer;  ///< The first, such as "the ext4 in partition 1". None that has a Writer.
  std::string unread_place;   ///< A signature, or a device beside the source, that could not be read.

  /// Notes a layer of this type, by blkid's name for it.
  void add_type(const std::string& type);
};

/// Whether a layer of this type looks the same whether or not a system is using it.
bool has_no_mark_of_use(const std::string& type);

// Each of these completes "copied whole, because", or is empty if it has no objection.

/// For anything in `range`: something on this host writes there, or may.
std::string veto_by_writers(const DiskView& disk, Range range);
/// For a file system or swap area of this type.
std::string veto_by_signs(const DiskSigns& signs, const std::string& type);
/// For a layer that takes the first `span_bytes` of `area`: what follows it depends on its free space.
std::string veto_by_trailer(const formats::Area& area, std::uint64_t span_bytes, Effort effort);

}  // namespace nvmeext
