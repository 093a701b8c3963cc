// What a user should know before answering the question.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

/// Where the drive keeps a list of blocks that may be unreadable, warns of those in the source.
void warn_of_risks(const Source& source, Monitor& monitor);
/// Warns of what these options will do to this destination.
void warn_of_options(const Traits& source, const Traits& destination, const CloneOptions& options,
                     Monitor& monitor);

}  // namespace nvmeext
