// The one description of the commands. Dispatch, --help, the man pages and the completions all read it.
#pragma once

#include <string>
#include <vector>

namespace nvmeext::cli {

class Arguments;
class Console;

enum class ExitCode : int {
  done = 0,
  io_error = 1,
  usage = 2,
  unsupported = 3,
  refused = 4,
  differs = 5,
  unreadable_blocks = 6,
  failing_drive = 7,
  interrupted = 130,
};

/// What a shell offers for a value that has no fixed choices.
enum class Completes { nothing, file, device, device_or_file };

struct Option {
  std::string name;  ///< Without the dashes.
  char letter = 0;
  std::string value;  ///< Its value's name, such as "SIZE"; empty for a switch.
  std::string help;
  std::vector<std::string> choices;  ///< If not empty, the only values allowed.
  Completes completes = Completes::nothing;
  bool required = false;
  bool repeatable = false;
};

/// A flag of nvme-cli's command of the same name that is not among our options.
struct ForeignOption {
  Option option;
  std::string means;    ///< Our option that it stands for, as NAME or NAME=VALUE; if empty, it has no effect.
  std::string refusal;  ///< If not empty, why it is refused.
  bool takes_zero = false;  ///< 0 asks for what we do anyway, and is not refused.
};

struct Operand {
  std::string name;
  std::string help;
  Completes completes = Completes::nothing;
  std::vector<std::string> choices;
  bool optional = false;
  bool repeatable = false;  ///< For the last one alone.
};

struct Example {
  std::string purpose;
  std::string command;
};

struct CommandSpec {
  std::string name;         ///< One word, or two as in "vf list".
  std::string summary;      ///< One line, with no full stop.
  std::string description;  ///< Paragraphs, with a newline between them.
  std::vector<Operand> operands;
  std::vector<Option> options;       ///< The registry adds --output-format, --json and --help.
  std::vector<std::string> formats;  ///< Output formats besides "normal" and "json".
  std::vector<Example> examples;
  ExitCode (*run)(const Arguments&, Console&) = nullptr;
  std::vector<ForeignOption> foreign;  ///< Understood, but neither in --help nor in the manual.
};

struct CommandGroup {
  std::string title;
  std::vector<CommandSpec> commands;
};

const std::vector<CommandGroup>& registry();
std::vector<const CommandSpec*> all_commands();

// What several commands share.
Operand device_operand();
Option namespace_option();
Option progress_option();
Option yes_option();
Option dry_run_option();

}  // namespace nvmeext::cli
