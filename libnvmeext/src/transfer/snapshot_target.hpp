#pragma once

#include "transfer/context.hpp"
#include "transfer/target.hpp"

namespace nvmeext {

/// The request's destination as a snapshot of `source`, in a file or a pipe.
std::unique_ptr<Target> open_snapshot_target(const Traits& source, Context& context);

}  // namespace nvmeext
