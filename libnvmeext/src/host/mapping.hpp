// Where a block device's bytes lie on the disks under it, to the byte.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/footprint.hpp"

namespace nvmeext {

/// The kinds of a device-mapper device's targets, such as "linear"; none for any other device.
std::vector<std::string> mapping_kinds(const std::string& directory);

/// "GROUP/VOLUME" for a mapping that LVM has made; "" for any other device.
std::string logical_volume_name(const std::string& directory);
/// Whether it is a mapping that cryptsetup has made for a LUKS volume.
bool is_open_luks(const std::string& directory);

struct Piece {
  Range range;  ///< Of the device.
  Place place;

  friend bool operator==(const Piece& a, const Piece& b) {
    return a.range == b.range && a.place.root == b.place.root && a.place.range == b.place.range;
  }
};

/// Through partitions, loop devices, linear mappings, dm-crypt and md RAID1, where a byte has a place on each
/// member. Anything else is a place of its own. They are ordered by their ends.
std::vector<Piece> linear_pieces(const std::string& directory);

/// Ordered ranges of one device, as those of another that are stored in the same places.
std::vector<Range> translate(const std::vector<Piece>& from, const std::vector<Range>& ranges,
                             const std::vector<Piece>& to);

/// The parts of a device that a range within `root` is.
std::vector<Range> ranges_of(const std::vector<Piece>& pieces, const std::string& root, Range range);

}  // namespace nvmeext
