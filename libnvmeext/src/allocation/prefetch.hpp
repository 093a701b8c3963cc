#pragma once

#include "allocation/range_stream.hpp"

namespace nvmeext {

/// The same map, walked on a thread of its own, a bounded way ahead of its reader.
RangeStreamPtr prefetch_ranges(RangeStreamPtr input);

}  // namespace nvmeext
