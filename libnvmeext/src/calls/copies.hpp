// What the tool and the bindings share with the commands that map and copy.
#pragma once

#include <nvmeext/copy/disk_reader.hpp>

#include "calls/call.hpp"
#include "report/results.hpp"

namespace nvmeext {

Endpoint source_of(const Call& call);
/// The options keep their own copy of the call's callbacks.
AnyOptions options_of(const Call& call);

/// Runs a copy or a comparison. Differences and unreadable blocks become the answer's shortfall.
Answer copy_answer(const std::function<FullReport()>& work);

/// The keys of a map's document, other than those about its extents.
Json map_summary(const FullReport& report);

/// The settings of a DiskReader, which is no command.
const CallSpec& reader_spec();
DiskReader open_reader(const Call& call);

}  // namespace nvmeext
