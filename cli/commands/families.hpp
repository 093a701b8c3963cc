// Each file in this folder describes and runs one family of commands.
#pragma once

#include "registry.hpp"

namespace nvmeext::cli {

CommandGroup copy_commands();
CommandSpec map_command();
CommandGroup snapshot_commands();
CommandSpec list_snapshots_command();
CommandSpec prune_command();
CommandGroup overview_commands();
CommandGroup health_commands();
CommandSpec scan_command();
CommandSpec repair_command();
CommandGroup identify_commands();
CommandGroup lba_status_commands();
CommandGroup namespace_commands();
CommandGroup virtualization_commands();

}  // namespace nvmeext::cli
