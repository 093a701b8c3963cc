// What a copy would overwrite, so that the user can tell the wrong drive before answering.
#pragma once

#include "base/monitor.hpp"
#include "endpoint/source.hpp"
#include "formats/holdings.hpp"

namespace nvmeext {

/// Nothing where that cannot be read.
std::vector<Holding> destination_contents(Source& destination, Monitor& monitor);

}  // namespace nvmeext
