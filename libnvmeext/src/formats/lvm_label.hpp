// The binary part of an LVM2 physical volume: its label, and the areas that hold its group's metadata.
#pragma once

#include <string>

#include "formats/area.hpp"

namespace nvmeext::formats::lvm {

struct Label {
  std::string uuid;               ///< Without dashes.
  std::uint64_t data_offset = 0;  ///< Of the first extent.
  std::vector<Range> reserved;    ///< The label itself, and the areas for metadata and a boot loader.
  std::string metadata;           ///< The committed text, on which all its copies here agree.
};

Label read_label(const Area& area);

}  // namespace nvmeext::formats::lvm
