// Free space in the parts of a source that this host is using, which their on-disk records alone cannot show.
#pragma once

#include "allocation/content_map.hpp"
#include "tracking/stack.hpp"

namespace nvmeext {

/// What mounted ext4, XFS and FAT file systems, active swap and active LVM have free now, in order. Each byte
/// was free at some moment during the call, so it may be left out only if all later writes are copied.
std::vector<Range> find_free_space_in_use(const Stack& stack);

/// Leaves that space out of the map, and gives each partition the arrays, mappings and volumes within it.
void leave_out_free_space_in_use(ContentMap& content, const Footprint& source,
                                 const std::vector<Range>& free);

/// Gives busy partitions their layers and their real use, although they are still mapped whole.
void show_use_of_busy_partitions(std::vector<PartitionUse>& partitions, const Footprint& source);

}  // namespace nvmeext
