// The options that map, clone, verify, snapshot and restore share: their descriptions, and their reading.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "arguments.hpp"
#include "options/option_table.hpp"

namespace nvmeext::cli {

using Options = std::vector<Option>;

Options joined(std::initializer_list<Options> lists);

Operand source_operand();
Operand destination_operand();

/// For one operation.
Options options_of(Operations operation);
Option parent_option(const char* help);

Endpoint source_endpoint(const Arguments& arguments, const std::string& name);
Endpoint destination_endpoint(const Arguments& arguments, const std::string& name);

AnyOptions read_options(const Arguments& arguments, Operations operation);

}  // namespace nvmeext::cli
