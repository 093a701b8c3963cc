#pragma once

#include "transfer/context.hpp"
#include "transfer/target.hpp"

namespace nvmeext {

/// The request's destination as raw bytes, in order.
std::unique_ptr<Target> open_stream_target(Context& context);

}  // namespace nvmeext
