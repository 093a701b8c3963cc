#pragma once

#include <functional>

#include "arguments.hpp"
#include "console.hpp"
#include "spec/decode.hpp"

namespace nvmeext::cli {

/// A command that prints an Identify page of DEV.
CommandSpec page_command(const std::string& name, const char* summary, decltype(CommandSpec::run) run,
                         std::vector<Option> options, Example example);

void print_record(const Record& record, Console& console);

/// Prints a page in the format that was asked for. `whole`, if given, decodes more than that one page.
ExitCode print_page(Cns cns, Bytes page, const Arguments& arguments, Console& console,
                    const std::function<Record()>& whole = {});

}  // namespace nvmeext::cli
