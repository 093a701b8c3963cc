// What must hold before the first write.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "base/monitor.hpp"
#include "copy/blocks.hpp"

namespace nvmeext {

/// Refuses a source that something may be writing to, unless the copy is `live`.
void check_source_at_rest(const Source& source, bool live, Monitor& monitor);
/// Whether the kernel can tell us of the writes to it.
bool can_follow_writes(const Traits& source);

/// Refuses to write something that is the source, lies on it, or holds it.
void check_apart(const Traits& source, const Footprint& written, const std::string& name);
/// The same for all that a destination writes, which must not be a map that is read either.
void check_destination_apart(const Traits& source, const Traits& destination, const ReadOptions& options);

/// The small files that go with a copy must be neither the source nor the destination.
void check_salvage_map(const Traits& source, const Traits& destination, const WriteOptions& options);
void check_resume_file(const Traits& source, const Traits& destination, const CloneOptions& options);

/// Refuses a destination whose size, block size or metadata does not suit. Gives the layout of the copy.
Layout check_geometry(Source& source, const Traits& destination, const CloneOptions& options,
                      Monitor& monitor);
void check_fits(const Traits& source, const Traits& destination);
bool same_metadata(const Traits& source, const Traits& destination);

}  // namespace nvmeext
