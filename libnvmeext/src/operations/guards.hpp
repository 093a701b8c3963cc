// What must hold before the first write, and what must be said after the last.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "copy/reader.hpp"

namespace nvmeext {

/// Refuses a source that something may be writing to, unless the copy is `live`.
void check_source_at_rest(const Source& source, bool live, Monitor& monitor);
/// After the copy: fails if the source is known to have changed meanwhile, unless the copy is `live`.
void check_source_unchanged(const Source& source, bool live);

/// Refuses to write something that is the source, lies on it, or holds it.
void check_apart(const Traits& source, const Footprint& written, const std::string& name);
/// The same for a small file that goes with a copy, which must not be the destination either.
void check_side_file(const Traits& source, const Traits& destination, const std::string& path);
void check_salvage_options(const Traits& source, const Traits& destination, const WriteOptions& options);

/// Every refusal of a clone that does not depend on the kind of destination. Gives the layout of the copy.
Layout check_pair(Source& source, const Traits& destination, const CloneOptions& options, Monitor& monitor);
bool same_metadata(const Traits& source, const Traits& destination);

/// Where the drive keeps a list of blocks that may be unreadable, warns of those in the source.
void warn_of_risks(const Source& source, Monitor& monitor);
/// Warns of what a larger or differently sectored destination means. `content` holds the source's bytes.
void warn_of_layout(Source& content, std::uint64_t size_bytes, const Traits& destination, Monitor& monitor);

/// Shows the plan, and refuses to overwrite without leave. False for a dry run, which ends there.
bool announce(const Plan& plan, const WriteOptions& options, Monitor& monitor);

void write_salvage_map(const Reader& reader, const WriteOptions& options);

/// For a handler: throws the current exception again as one from after the first write, with `state` added.
[[noreturn]] void rethrow_midway(const std::string& state, Monitor& monitor);

}  // namespace nvmeext
