#pragma once

#include "transfer/context.hpp"
#include "transfer/target.hpp"

namespace nvmeext {

/// The one sequence of every copy: check, plan, ask, first pass, verify, rounds, and commit or abandon.
FullReport transfer(Input& input, Target& target, Context& context);

}  // namespace nvmeext
