// The ddrescue mapfile that lists what a rescue has lost.
#pragma once

#include "transfer/reading.hpp"

namespace nvmeext {

/// Writes it, if one is asked for. What `done` leaves out counts as not tried.
void write_salvage_map(Reading& reading, const std::vector<Range>& done, const WriteOptions& options);

/// The same after a failure, which a second one must not hide.
void keep_salvage_map(Reading& reading, const std::vector<Range>& done, const WriteOptions& options,
                      Monitor& monitor);

}  // namespace nvmeext
