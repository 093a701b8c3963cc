#pragma once

#include "endpoint/source.hpp"
#include "transfer/context.hpp"
#include "transfer/target.hpp"

namespace nvmeext {

/// A destination that can be written in any order, and read back.
std::unique_ptr<Target> volume_target(Volume& destination, Context& context);

}  // namespace nvmeext
