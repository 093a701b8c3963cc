#pragma once

#include <functional>
#include <string>

#include <nvmeext/spec/lba_status.hpp>

#include "allocation/range_stream.hpp"
#include "device/namespace.hpp"

namespace nvmeext {

/// The ranges that Get LBA Status gives for an action, within `part` of a namespace and counted from its
/// start. Where the drive will not say that the rest is empty, the rest is included, and `warn` is told.
RangeStreamPtr lba_status_ranges(const Namespace& space, LbaAction action, Range part,
                                 std::function<void(const std::string&)> warn);

}  // namespace nvmeext
