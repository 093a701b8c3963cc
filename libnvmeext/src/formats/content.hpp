// What a disk holds: from its partitions to their free space.
#pragma once

#include "formats/format.hpp"

namespace nvmeext {

/// Notes in the partition what is used of it, or why it is whole.
FreeSpace record(PartitionUse& partition, FreeSpace space);

/// Reads each partition that is `wanted` with the reader for its type, and the layers within it with theirs,
/// and records the results. Returns what is free and has no veto, in order.
std::vector<Range> find_free_space(const DiskView& disk, std::vector<PartitionUse>& partitions,
                                   const std::function<bool(const PartitionUse&)>& wanted);

/// How far a partition's content reaches, and which sectors it works on. Says nothing of what is free.
FreeSpace measure_content(const DiskView& disk, const PartitionUse& partition);

/// About how many bytes the `filesystem` method would leave out, from tables, superblocks and samples. It is
/// quick, and gives 0 when in doubt, on any error, and in a build without file system maps.
std::uint64_t estimate_free_bytes(const DiskView& disk);

/// For each known format, at any depth, in a partition within `range` that is mounted, crashed or otherwise
/// in doubt, a phrase such as "the ext4 in partition 2: its journal needs to be replayed". An error gives
/// none.
std::vector<std::string> doubtful_contents(const DiskView& disk, Range range);

}  // namespace nvmeext
