// The options that map, clone, verify, snapshot and restore share: their descriptions, and their reading.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "arguments.hpp"

namespace nvmeext::cli {

using Options = std::vector<Option>;

Options joined(std::initializer_list<Options> lists);

Operand source_operand();
Operand destination_operand();

Options source_options();
Options destination_options();
Options allocation_options();
Options engine_options();
Options write_options();
Options salvage_options();
Options clone_options();
Option parent_option(const char* help);

Endpoint source_endpoint(const Arguments& arguments, const std::string& name);
Endpoint destination_endpoint(const Arguments& arguments, const std::string& name);

void read_into(ReadOptions& options, const Arguments& arguments);
void read_into(WriteOptions& options, const Arguments& arguments);
void read_into(CloneOptions& options, const Arguments& arguments);

}  // namespace nvmeext::cli
