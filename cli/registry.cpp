#include "registry.hpp"

#include "commands/families.hpp"
#include "nvme_cli.hpp"

namespace nvmeext::cli {
namespace {

void add_common_options(CommandSpec& command) {
  std::vector<std::string> formats{"normal", "json"};
  formats.insert(formats.end(), command.formats.begin(), command.formats.end());
  command.options.push_back({.name = "output-format",
                             .letter = 'o',
                             .value = "FORMAT",
                             .help = "How to print the result",
                             .choices = formats});
  command.options.push_back({.name = "json", .help = "Short for -o json"});
  command.options.push_back({.name = "help", .letter = 'h', .help = "Show how to use this command"});
}

}  // namespace

const std::vector<CommandGroup>& registry() {
  static const std::vector<CommandGroup> groups = [] {
    std::vector<CommandGroup> result{copy_commands(),      snapshot_commands(),      overview_commands(),
                                     health_commands(),    identify_commands(),      lba_status_commands(),
                                     namespace_commands(), virtualization_commands()};
    for (CommandGroup& group : result) {
      for (CommandSpec& command : group.commands) {
        add_nvme_cli_options(command);
        add_common_options(command);
      }
    }
    return result;
  }();
  return groups;
}

std::vector<const CommandSpec*> all_commands() {
  std::vector<const CommandSpec*> commands;
  for (const CommandGroup& group : registry()) {
    for (const CommandSpec& command : group.commands) {
      commands.push_back(&command);
    }
  }
  return commands;
}

Operand device_operand() {
  return {"DEV", "A controller's or a namespace's node, such as /dev/nvme0 or /dev/nvme0n1, or emu:FILE",
          Completes::device};
}

Option namespace_option() {
  return {.name = "namespace-id",
          .letter = 'n',
          .value = "NSID",
          .help = "The namespace (default: the one that DEV names)"};
}

Option progress_option() {
  return {.name = "progress",
          .value = "STYLE",
          .help = "How to show progress on standard error (default: a bar on a terminal, otherwise none)",
          .choices = {"bar", "json", "none"}};
}

Option yes_option() { return {.name = "yes", .letter = 'y', .help = "Go ahead without asking"}; }

Option dry_run_option() { return {.name = "dry-run", .help = "Show the plan, and change nothing"}; }

}  // namespace nvmeext::cli
