#pragma once

#include <string>

#include "registry.hpp"

namespace nvmeext::cli {

/// Such as "nvmeext clone SRC DST [OPTIONS]".
std::string synopsis(const CommandSpec& command);
/// Such as "-n, --namespace-id NSID".
std::string spelling(const Option& option);
/// An option's or operand's help, with its choices.
std::string help_with_choices(const std::string& help, const std::vector<std::string>& choices);

/// `terminal_width` is 0 where the help does not go to a terminal.
std::string program_help(std::size_t terminal_width);
std::string command_help(const CommandSpec& command, std::size_t terminal_width);

}  // namespace nvmeext::cli
