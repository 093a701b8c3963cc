#include "help.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "wrap.hpp"

namespace nvmeext::cli {
namespace {

/// Lays help out for one width.
class HelpPage {
 public:
  explicit HelpPage(std::size_t terminal_width)
      : width_(terminal_width == 0 ? widest : std::min(terminal_width, widest)) {}

  void paragraph(std::string_view words, std::size_t indent = 0) {
    text += (text.empty() ? "" : "\n") + wrap(words, {width_, 0, indent}) + '\n';
  }

  /// The words start at `column`, unless that leaves them too little room.
  void entry(const std::string& term, const std::string& words, std::size_t column) {
    column = width_ < column + 30 ? 6 : column;
    const std::size_t used = 2 + term.size();
    text += "  " + term +
            (used + 2 <= column ? std::string(column - used, ' ') : '\n' + std::string(column, ' '));
    text += wrap(words, {width_, column, column}) + '\n';
  }

  /// Both lines stay valid for a shell when they are broken.
  void example(const Example& example) {
    for (const std::string purpose = wrap(example.purpose, {width_ - std::min<std::size_t>(width_ - 1, 4)});
         const std::string_view line : split(purpose, '\n')) {
      text += fmt::format("  # {}\n", line);
    }
    text += "  " + wrap(example.command, {width_, 2, 6}, " \\") + '\n';
  }

  std::string text;

 private:
  static constexpr std::size_t widest = 100;
  std::size_t width_;
};

}  // namespace

std::string synopsis(const CommandSpec& command) {
  std::string text = "nvmeext " + command.name;
  for (const Operand& operand : command.operands) {
    text += operand.optional ? " [" + operand.name + "]" : " " + operand.name;
    text += operand.repeatable ? "..." : "";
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

std::string program_help(std::size_t terminal_width) {
  HelpPage page(terminal_width);
  page.paragraph("Usage: nvmeext COMMAND [ARGUMENTS]");
  page.paragraph("Inspect NVMe drives, and copy only their allocated blocks.");
  for (const CommandGroup& group : registry()) {
    page.paragraph(group.title);
    for (const CommandSpec& command : group.commands) {
      page.entry(command.name, command.summary, 24);
    }
  }
  page.paragraph(
      "'nvmeext COMMAND --help' describes a command, and 'nvmeext --version' gives the version. To try a command "
      "without a drive, name emu:FILE, which emulates a drive on any file.");
  return page.text;
}

std::string command_help(const CommandSpec& command, std::size_t terminal_width) {
  HelpPage page(terminal_width);
  page.paragraph("Usage: " + synopsis(command), 7);
  page.paragraph(command.summary + '.');
  page.paragraph("Examples");
  for (const Example& example : command.examples) {
    page.example(example);
  }
  for (const std::string_view paragraph : split(command.description, '\n')) {
    if (!paragraph.empty()) {
      page.paragraph(paragraph);
    }
  }
  if (!command.operands.empty()) {
    page.paragraph("Arguments");
  }
  for (const Operand& operand : command.operands) {
    page.entry(operand.name, help_with_choices(operand.help, operand.choices), 32);
  }
  page.paragraph("Options");
  for (const Option& option : command.options) {
    page.entry(spelling(option), help_with_choices(option.help, option.choices), 32);
  }
  return page.text;
}

}  // namespace nvmeext::cli
