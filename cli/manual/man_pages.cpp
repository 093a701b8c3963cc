#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "help.hpp"
#include "manual/manual.hpp"

namespace nvmeext::cli {
namespace {

std::string escaped(std::string_view text) {
  std::string result = text.starts_with('.') || text.starts_with('\'') ? "\\&" : "";
  for (const char letter : text) {
    result += letter == '-'    ? "\\-"
              : letter == '\\' ? "\\e"
              : letter == '\'' ? "\\(aq"
                               : std::string(1, letter);
  }
  return result;
}

std::string filled(std::string_view text) {
  std::string result;
  std::string line;
  for (const std::string_view word : split(text, ' ')) {
    if (!line.empty() && escaped(line + ' ' + std::string(word)).size() > 78) {
      result += escaped(line) + '\n';
      line.clear();
    }
    line += (line.empty() ? "" : " ") + std::string(word);
  }
  return result + escaped(line) + '\n';
}

std::string entry(const std::string& term, std::string_view text) {
  return fmt::format(".TP\n\\fB{}\\fR\n{}", escaped(term), filled(text));
}

std::string heading(const std::string& name, const std::string& summary, const std::string& usage) {
  std::string title = name;
  std::transform(title.begin(), title.end(), title.begin(),
                 [](char letter) { return static_cast<char>(std::toupper(letter)); });
  return fmt::format(
      ".\\\" Made from the command registry by the build target \"manual\".\n.TH {} 1 2026-12-20 "
      "nvmeext\n.SH NAME\n{}.SH SYNOPSIS\n{}",
      title, filled(name + " - " + summary), filled(usage));
}

std::string examples(const std::vector<Example>& all) {
  std::string text = ".SH EXAMPLES\n";
  for (const Example& example : all) {
    text += fmt::format("{}{}.RS\n.EX\n{}\n.EE\n.RE\n", &example == all.data() ? "" : ".PP\n",
                        filled(example.purpose + ":"), escaped(example.command));
  }
  return text;
}

std::string paragraphs(const std::string& description) {
  std::vector<std::string> pieces;
  for (const std::string_view paragraph : split(description, '\n')) {
    pieces.push_back(filled(paragraph));
  }
  return ".SH DESCRIPTION\n" + join(pieces, ".PP\n");
}

constexpr const char* program_description =
    "nvmeext inspects and manages NVMe drives, and copies only the blocks that hold data. Most commands need root.\n"
    "Name a namespace as /dev/nvmeXnY, as /dev/ngXnY, or as /dev/nvmeX with a namespace ID. A source or a destination may also be a partition, any other block device, a raw file, a symlink to one of these, an NBD URI, or - for standard input or output. emu:FILE emulates a drive on a file.\n"
    "A command that overwrites or removes something shows what would be lost, and asks first. --yes skips the question. With no terminal and no --yes, the command refuses. --dry-run shows the plan and changes nothing.\n"
    "Numbers are decimal, or hex with 0x. In sizes, K, M, G, T and KiB, MiB, GiB, TiB are powers of 1024. KB, MB, GB and TB are powers of 1000.\n"
    "Results go to standard output. Progress and warnings go to standard error. With --json, standard output is exactly one document, even when the command fails. Set NO_COLOR to turn colours off.";

constexpr const char* exit_codes[][2] = {
    {"0", "Done."},
    {"1", "A device or I/O error."},
    {"2", "Wrong usage."},
    {"3", "The device or this build does not support it."},
    {"4", "Refused for safety; nothing was written."},
    {"5", "Data differs, or a snapshot is damaged."},
    {"6", "Finished, but some blocks were unreadable."},
    {"7", "A drive is failing."},
    {"130", "Interrupted."},
};

}  // namespace

std::string page_name(const CommandSpec& command) {
  std::string name = "nvmeext-" + command.name;
  std::replace(name.begin(), name.end(), ' ', '-');
  return name;
}

std::string command_page(const CommandSpec& command) {
  std::string text = heading(page_name(command), command.summary, synopsis(command)) +
                     examples(command.examples) + paragraphs(command.description);
  text += command.operands.empty() ? "" : ".SH ARGUMENTS\n";
  for (const Operand& operand : command.operands) {
    text += entry(operand.name, help_with_choices(operand.help, operand.choices));
  }
  text += ".SH OPTIONS\n";
  for (const Option& option : command.options) {
    text += entry(spelling(option), help_with_choices(option.help, option.choices));
  }
  return text + ".SH SEE ALSO\n.BR nvmeext (1)\n";
}

std::string program_page() {
  std::string text =
      heading("nvmeext", "inspect NVMe drives, and copy only their allocated blocks",
              "nvmeext COMMAND [ARGUMENTS]") +
      examples({{"See the drives, and what one can do", "nvmeext list; nvmeext info /dev/nvme0n1"},
                {"Clone a namespace", "nvmeext clone /dev/nvme0n1 /dev/nvme1n1"},
                {"Try nvmeext without a drive", "nvmeext map emu:disk.img"}}) +
      paragraphs(program_description) + ".SH COMMANDS\n";
  for (const CommandGroup& group : registry()) {
    text += ".SS " + group.title + '\n';
    for (const CommandSpec& command : group.commands) {
      text += entry(page_name(command) + "(1)", command.summary);
    }
  }
  text += ".SH EXIT STATUS\n";
  for (const auto& code : exit_codes) {
    text += entry(code[0], code[1]);
  }
  return text +
         ".SH SEE ALSO\n.BR libnvmeext (3),\n.BR nvme (1)\n.PP\nThe guide is in share/doc/nvmeext, and the "
         "JSON schemas in\nshare/nvmeext/schemas.\n";
}

}  // namespace nvmeext::cli
