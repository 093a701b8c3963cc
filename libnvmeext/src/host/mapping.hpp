// Where a block device's bytes lie on the disks under it, to the byte.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/footprint.hpp"

namespace nvmeext {

/// The kinds of a device-mapper device's targets, such as "linear"; none for any other device.
std::vector<std::string> mapping_kinds(const std::string& directory);

struct Piece {
  Range range;  ///< Of the device.
  Place place;

  friend bool operator==(const Piece& a, const Piece& b) {
    return a.range == b.range && a.place.root == b.place.root && a.place.range == b.place.range;
  }
};

/// Through partitions, loop devices and linear mappings. Any other mapping is a place of its own.
std::vector<Piece> linear_pieces(const std::string& directory);

/// The parts of a device that a range within `root` is.
std::vector<Range> ranges_of(const std::vector<Piece>& pieces, const std::string& root, Range range);

}  // namespace nvmeext
