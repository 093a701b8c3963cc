// What a byte-for-byte copy means on a destination of another shape, and when fitting would help.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// To append to the refusal of a destination of another shape: what fitting would make of it.
std::string advice_on_fitting(Source& source, const Traits& destination, Monitor& monitor);

/// Warns of a tail, and of a table for other sectors. `content` has the source's bytes: it may be the copy.
void warn_of_shape(Source& content, const Traits& source, Source& destination, Monitor& monitor);

/// After a copy from one of this host's devices to another.
std::vector<std::string> notes_on_twins(const Traits& source, Source& copy, Monitor& monitor);

}  // namespace nvmeext
