#pragma once

#include "arguments.hpp"
#include "console.hpp"

namespace nvmeext::cli {

/// A command that prints an Identify page of DEV.
CommandSpec page_command(const std::string& name, const char* summary, std::vector<Option> options,
                         Example example);

/// Prints the command's page in the format that was asked for.
ExitCode run_page(const Arguments& arguments, Console& console);

}  // namespace nvmeext::cli
