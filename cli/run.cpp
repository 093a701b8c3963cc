#include "run.hpp"

#include <algorithm>

#include <nvmeext/base/version.hpp>

#include "arguments.hpp"
#include "base/fail.hpp"
#include "base/text.hpp"
#include "help.hpp"
#include "suggest.hpp"

namespace nvmeext::cli {
namespace {

using Words = std::vector<std::string>;

ExitCode exit_code(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::io: return ExitCode::io_error;
    case ErrorKind::usage: return ExitCode::usage;
    case ErrorKind::unsupported: return ExitCode::unsupported;
    case ErrorKind::refused: return ExitCode::refused;
    case ErrorKind::differs:
    case ErrorKind::damaged: return ExitCode::differs;
    case ErrorKind::interrupted: return ExitCode::interrupted;
  }
  return ExitCode::io_error;
}

/// Looks before parsing, so that a mistake in the other words is reported as JSON too.
bool asks_for_json(const Words& words) {
  for (std::size_t i = 0; i < words.size() && words[i] != "--"; ++i) {
    const bool follows_option = i > 0 && (words[i - 1] == "-o" || words[i - 1] == "--output-format");
    if (words[i] == "--json" || words[i] == "-ojson" || words[i] == "--output-format=json" ||
        (follows_option && words[i] == "json")) {
      return true;
    }
  }
  return false;
}

/// Finds the command that `words` starts with, and takes its name off them.
const CommandSpec& take_command(Words& words) {
  const std::string two_words = words.size() > 1 ? words[0] + ' ' + words[1] : "";
  Words names;
  Words subcommands;
  for (const CommandSpec* command : all_commands()) {
    if (command->name == words[0] || command->name == two_words) {
      words.erase(words.begin(), words.begin() + (command->name == words[0] ? 1 : 2));
      return *command;
    }
    (command->name.starts_with(words[0] + ' ') ? subcommands : names).push_back(command->name);
  }
  if (!subcommands.empty()) {
    fail(ErrorKind::usage, "'{}' needs a second word: {}{}", words[0], join(subcommands, ", "),
         suggestion(two_words, subcommands));
  }
  const std::string hint = suggestion(words[0], names);
  fail(ErrorKind::usage, "'{}' is not a command{}", words[0],
       hint.empty() ? "; 'nvmeext --help' lists them" : hint);
}

ExitCode dispatch(Words words, Console& console) {
  if (words.size() > 1 && words[0] == "--json") {
    std::rotate(words.begin(), words.begin() + 1, words.end());
  }
  if (words.empty()) {
    for (const std::string help = program_help(console.error_width());
         const std::string_view line : split(trim(help), '\n')) {
      console.note(line);
    }
    return ExitCode::usage;
  }
  if (words[0] == "--version" || words[0] == "version") {
    console.line(fmt::format("nvmeext {}", version()));
    return ExitCode::done;
  }
  if (words[0] == "help" || words[0] == "--help" || words[0] == "-h") {
    words.erase(words.begin());
    console.raw(words.empty() ? program_help(console.width())
                              : command_help(take_command(words), console.width()));
    return ExitCode::done;
  }
  if (words == Words{"vf", "--help"} || words == Words{"vf", "-h"}) {
    console.raw(program_help(console.width()));
    return ExitCode::done;
  }
  const CommandSpec& command = take_command(words);
  const Arguments arguments(command, words);
  if (arguments.has("help")) {
    console.raw(command_help(command, console.width()));
    return ExitCode::done;
  }
  console.set_json(arguments.format() == "json");
  return command.run(arguments, console);
}

ExitCode report(const Error& error, Console& console) noexcept {
  try {
    console.report(error);
    console.flush();
  } catch (const std::exception&) {
    // The output is broken too; the exit code is all that is left to say it with.
  }
  return exit_code(error.kind());
}

}  // namespace

ExitCode run(const Words& words, Console& console) noexcept {
  try {
    console.set_json(asks_for_json(words));
    const ExitCode code = dispatch(words, console);
    console.flush();
    return code;
  } catch (const Error& error) {
    return report(error, console);
  } catch (const std::exception& error) {
    return report(Error(ErrorKind::io, error.what()), console);
  }
}

}  // namespace nvmeext::cli
