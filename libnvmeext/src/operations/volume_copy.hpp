#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// clone(), with both sides already open.
Report copy_to_volume(Source& source, Volume& destination, const CloneOptions& options, Monitor& monitor);

}  // namespace nvmeext
