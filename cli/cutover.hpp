#pragma once

#include "arguments.hpp"
#include "console.hpp"
#include "options/option_table.hpp"

namespace nvmeext::cli {

/// Sets the callbacks that stand for the command of --cutover, and for the signal that ends --standby.
void attach_cutover(AnyOptions& options, const Arguments& arguments, Console& console);

}  // namespace nvmeext::cli
