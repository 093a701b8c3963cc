#pragma once

#include <functional>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// Reads small ranges, many at once. `visit` gets no data for one that is unreadable.
void read_samples(Source& source, const std::vector<Range>& samples, Monitor& monitor,
                  const std::function<void(Range, Bytes)>& visit);

/// Whether they can all be read, and are blank in both data and metadata.
bool samples_are_blank(Source& source, const std::vector<Range>& samples, Monitor& monitor);

}  // namespace nvmeext
