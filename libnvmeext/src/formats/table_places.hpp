#pragma once

#include "formats/area.hpp"

namespace nvmeext::formats {

/// Every place that a GPT or an MBR in these sectors may have a part in: the first sector, the headers and
/// entries of a GPT, and the records of logical partitions. For libraries that read a copy of a disk.
std::vector<Range> table_places(const Area& disk, std::uint64_t sector_size);

/// One of the four entries of an MBR, or of a logical partition's record.
inline Bytes mbr_entry(Bytes sector, std::size_t index) { return field(sector, 446 + 16 * index, 16); }

}  // namespace nvmeext::formats
