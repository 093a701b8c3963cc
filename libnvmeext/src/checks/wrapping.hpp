// Files that hold a disk, or describe one, and so are easily taken for it.
#pragma once

#include <nvmeext/copy/endpoint.hpp>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// Warns if the first bytes, or the last 512, are those of an archive, an image or a map, and names the
/// command that reads it.
void warn_of_wrapping(const Endpoint& endpoint, Bytes start, Bytes end, Monitor& monitor);
void warn_of_wrapped_file(const Endpoint& endpoint, Source& file, Monitor& monitor);

}  // namespace nvmeext
