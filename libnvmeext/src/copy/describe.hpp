// Endpoints and extents in words.
#pragma once

#include <string>
#include <vector>

#include <nvmeext/copy/report.hpp>

namespace nvmeext {

/// Such as "/dev/nvme0n1 (Model, serial S123, namespace 1, 1.00 GiB in blocks of 4096)".
std::string describe(const EndpointInfo& endpoint);

/// Such as "LBA 8-11, 40".
std::string describe(const std::vector<Extent>& extents);

/// A sentence about the blocks that a copy gave up on.
std::string describe_unreadable(const Report& report);

/// In the phase "standby": how much of what was written is not yet copied.
std::optional<std::uint64_t> bytes_behind(const Progress& progress);

}  // namespace nvmeext
