#pragma once

#include "arguments.hpp"
#include "calls/call.hpp"
#include "console.hpp"

namespace nvmeext::cli {

/// The library's form of the command in hand, with its operands and flags set, and warnings going to
/// `console`.
Call call_of(const Arguments& arguments, Console& console);

/// Asks the user before the call changes the drive, unless --yes was given.
void ask_before_change(Call& call, const Arguments& arguments, Console& console);

}  // namespace nvmeext::cli
