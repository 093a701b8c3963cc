#pragma once

#include <nvmeext/copy/options.hpp>

#include "arguments.hpp"
#include "console.hpp"

namespace nvmeext::cli {

/// Makes the command of --cutover, if there is one, the callback.
void attach_cutover(WriteOptions& options, const Arguments& arguments, Console& console);

}  // namespace nvmeext::cli
