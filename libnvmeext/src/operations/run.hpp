// The operations with all their options and results. The released functions are thin forms of these, and the
// tool and the bindings call them directly.
#pragma once

#include "options/option_table.hpp"
#include "report/results.hpp"

namespace nvmeext {

FullReport perform_clone(const Endpoint& source, const Endpoint& destination, const AnyOptions& options);
FullReport perform_restore(const Endpoint& snapshot, const Endpoint& destination, const AnyOptions& options);
FullReport perform_snapshot(const Endpoint& source, const std::string& file, const AnyOptions& options);
FullReport perform_verify(const Endpoint& source, const Endpoint& destination, const AnyOptions& options);
FullReport perform_verify_snapshot(const Endpoint& snapshot, const std::optional<Endpoint>& destination,
                                   const AnyOptions& options);
FullSnapshotInfo inspect_snapshot(const std::string& file);

}  // namespace nvmeext
