// The two ends of a copy: the plan that is announced, and what is said of it afterwards.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "copy/reader.hpp"

namespace nvmeext {

/// Shows the plan, and refuses to overwrite without leave. False for a dry run, which ends there.
bool announce(const Plan& plan, const WriteOptions& options, Monitor& monitor);

/// Fails if the source is known to have changed since it was opened, unless the copy is `live`.
void check_source_unchanged(const Source& source, bool live);

/// Writes it, if one is asked for. What `done` leaves out counts as not tried.
void write_salvage_map(const Reader& reader, const std::vector<Range>& done, const WriteOptions& options);

/// The same after a failure, which a second one must not hide.
void keep_salvage_map(const Reader& reader, const std::vector<Range>& done, const WriteOptions& options,
                      Monitor& monitor);

/// For a handler: throws the current exception again as one from after the first write, with `state` added.
[[noreturn]] void rethrow_midway(const std::string& state, Monitor& monitor);

}  // namespace nvmeext
