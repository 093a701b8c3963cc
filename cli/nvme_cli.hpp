// What the commands that we share with nvme-cli take from it.
#pragma once

#include "arguments.hpp"

namespace nvmeext::cli {

/// Adds --timeout, and the flags of nvme-cli 2.3 and 2.13 that the command has no option for.
void add_nvme_cli_options(CommandSpec& command);

}  // namespace nvmeext::cli
