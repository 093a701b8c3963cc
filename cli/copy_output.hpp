// Plans and reports, for people and as JSON.
#pragma once

#include <functional>

#include "arguments.hpp"
#include "console.hpp"
#include "options/option_table.hpp"
#include "report/results.hpp"

namespace nvmeext::cli {

/// For the name of a ZeroMethod.
std::string zeroing_in_words(const std::string& method);

void print_source(const Plan& plan, Console& console);

/// Has `options` show the plan and ask before anything is overwritten.
void ask_before_writing(AnyOptions& options, const Arguments& arguments, Console& console);

/// Keeps results off the standard streams that carry the data.
void reserve_streams(const std::string& source, const std::string& destination, Console& console);

/// Runs a copy, prints what it did, and gives the exit code.
ExitCode report_copy(const std::function<FullReport()>& copy, Console& console);
ExitCode report_verification(const FullReport& report, Console& console);

}  // namespace nvmeext::cli
