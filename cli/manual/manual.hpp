// The man pages and the shells' completions, made from the command registry.
#pragma once

#include <string>

#include "registry.hpp"

namespace nvmeext::cli {

/// Such as "nvmeext-vf-list".
std::string page_name(const CommandSpec& command);
std::string command_page(const CommandSpec& command);
std::string program_page();

std::string bash_completion();
std::string zsh_completion();
std::string fish_completion();

}  // namespace nvmeext::cli
