#include "help.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace nvmeext::cli {
namespace {

constexpr std::size_t page_width = 100;

/// Wraps text that starts at column `indent`, and keeps it there.
std::string wrap(std::string_view text, std::size_t indent) {
  std::string result;
  std::size_t column = indent;
  for (const std::string_view word : split(text, ' ')) {
    if (column > indent) {
      const bool fits = column + 1 + word.size() <= page_width;
      result += fits ? " " : '\n' + std::string(indent, ' ');
      column = fits ? column + 1 : indent;
    }
    result += word;
    column += word.size();
  }
  return result + '\n';
}

std::string entry(const std::string& term, const std::string& text, std::size_t width) {
  const std::string gap =
      term.size() < width ? std::string(width - term.size(), ' ') : '\n' + std::string(width + 2, ' ');
  return "  " + term + gap + wrap(text, width + 2);
}

}  // namespace

std::string synopsis(const CommandSpec& command) {
  std::string text = "nvmeext " + command.name;
  for (const Operand& operand : command.operands) {
    text += operand.optional ? " [" + operand.name + "]" : " " + operand.name;
  }
  for (const Option& option : command.options) {
    text += option.required ? fmt::format(" --{} {}", option.name, option.value) : "";
  }
  return text + " [OPTIONS]";
}

std::string spelling(const Option& option) {
  const std::string names =
      option.letter == 0 ? "--" + option.name : fmt::format("-{}, --{}", option.letter, option.name);
  return option.value.empty() ? names : names + " " + option.value;
}

std::string help_with_choices(const std::string& help, const std::vector<std::string>& choices) {
  return choices.empty() ? help : help + ": " + join(choices, ", ");
}

std::string program_help() {
  std::string text =
      "Usage: nvmeext COMMAND [ARGUMENTS]\n\nInspect NVMe drives, and copy only their allocated blocks.\n";
  for (const CommandGroup& group : registry()) {
    text += "\n" + group.title + "\n";
    for (const CommandSpec& command : group.commands) {
      text += entry(command.name, command.summary, 22);
    }
  }
  return text +
         "\n'nvmeext COMMAND --help' describes a command, and 'nvmeext --version' gives the version.\n"
         "With no drive at hand, emu:FILE emulates one on any file.\n";
}

std::string command_help(const CommandSpec& command) {
  std::string text = fmt::format("Usage: {}\n\n{}.\n\nExamples\n", synopsis(command), command.summary);
  for (const Example& example : command.examples) {
    text += fmt::format("  # {}\n  {}\n", example.purpose, example.command);
  }
  for (const std::string_view paragraph : split(command.description, '\n')) {
    text += paragraph.empty() ? "" : '\n' + wrap(paragraph, 0);
  }
  text += command.operands.empty() ? "" : "\nArguments\n";
  for (const Operand& operand : command.operands) {
    text += entry(operand.name, help_with_choices(operand.help, operand.choices), 30);
  }
  text += "\nOptions\n";
  for (const Option& option : command.options) {
    text += entry(spelling(option), help_with_choices(option.help, option.choices), 30);
  }
  return text;
}

}  // namespace nvmeext::cli
