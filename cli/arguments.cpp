#include "arguments.hpp"

#include <algorithm>
#include <boost/program_options/errors.hpp>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <cctype>
#include <functional>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "help.hpp"
#include "suggest.hpp"

namespace nvmeext::cli {
namespace {

namespace po = boost::program_options;

void check_choice(const std::string& what, const std::string& value,
                  const std::vector<std::string>& choices) {
  if (!choices.empty() && std::find(choices.begin(), choices.end(), value) == choices.end()) {
    fail(ErrorKind::usage, "{} takes one of {}; not '{}'{}", what, join(choices, ", "), value,
         suggestion(value, choices));
  }
}

const Option* find_option(const CommandSpec& command, const std::function<bool(const Option&)>& matches) {
  const auto found = std::find_if(command.options.begin(), command.options.end(), matches);
  return found == command.options.end() ? nullptr : &*found;
}

/// Our option that has taken the letter of one of nvme-cli's; null if there is none.
const Option* letter_owner(const CommandSpec& command, const ForeignOption& foreign) {
  return find_option(command, [&](const Option& option) {
    return option.letter != 0 && option.letter == foreign.option.letter;
  });
}

/// The name and value that a word comes to. A flag of nvme-cli's that has no effect has no name.
std::pair<std::string, std::string> translate(const CommandSpec& command, const std::string& name,
                                              const std::string& value) {
  for (const ForeignOption& foreign : command.foreign) {
    if (foreign.option.name != name) {
      continue;
    }
    if (!foreign.refusal.empty() && !(foreign.takes_zero && to_number(value) == 0)) {
      fail(ErrorKind::usage, "{} does not take nvme-cli's --{}: {}", command.name, name, foreign.refusal);
    }
    const auto parts = split(foreign.means, '=');
    return {std::string(parts[0]), std::string(parts.size() > 1 ? parts[1] : "")};
  }
  return {name, value};
}

std::vector<po::option> parse_words(const CommandSpec& command, const std::vector<std::string>& words) {
  po::options_description known;
  const auto add = [&](const Option& option, char letter) {
    const std::string spelling = letter == 0 ? option.name : option.name + ',' + letter;
    known.add_options()(spelling.c_str(), new po::untyped_value(option.value.empty()));
  };
  std::vector<std::string> names;
  for (const Option& option : command.options) {
    names.push_back("--" + option.name);
    add(option, option.letter);
  }
  for (const ForeignOption& foreign : command.foreign) {
    add(foreign.option, letter_owner(command, foreign) == nullptr ? foreign.option.letter : '\0');
  }
  try {
    // An abbreviation that works today would break when a later option shares its start.
    const int style = po::command_line_style::unix_style & ~po::command_line_style::allow_guessing;
    return po::command_line_parser(words).options(known).style(style).run().options;
  } catch (const po::unknown_option& error) {
    const std::string word = error.get_option_name();
    fail(ErrorKind::usage, "{} has no option {}{}", command.name, word,
         suggestion(word.substr(0, word.find('=')), names));
  } catch (const po::error& error) {
    fail(ErrorKind::usage, "{}", error.what());
  }
}

}  // namespace

Arguments::Arguments(const CommandSpec& command, const std::vector<std::string>& words)
    : command_(command.name) {
  for (const po::option& word : parse_words(command, words)) {
    const auto meant = translate(command, word.string_key, word.value.empty() ? "" : word.value.front());
    const std::string& value = meant.second;
    if (word.string_key.empty()) {
      operands_.push_back(value);
    }
    if (meant.first.empty()) {
      continue;
    }
    const Option& option =
        *find_option(command, [&](const Option& each) { return each.name == meant.first; });
    if (option.name == "output-format" && value == "binary" && !command.foreign.empty() &&
        command.formats.empty()) {
      fail(ErrorKind::usage, "{} does not take -o binary: its result is not one raw page", command.name);
    }
    check_choice("--" + option.name, value, option.choices);
    if (!option.value.empty() && value.empty()) {
      fail(ErrorKind::usage, "--{} needs a value, but got an empty one", option.name);
    }
    if (has(option.name) && !option.repeatable && !option.value.empty()) {
      fail(ErrorKind::usage, "--{} is given more than once", option.name);
    }
    values_[option.name].push_back(value);
  }
  if (!has("help")) {
    check_complete(command);
  }
}

void Arguments::check_complete(const CommandSpec& command) const {
  if (operands_.size() > command.operands.size() &&
      (command.operands.empty() || !command.operands.back().repeatable)) {
    for (const ForeignOption& foreign : command.foreign) {
      if (const Option* ours = letter_owner(command, foreign); ours != nullptr && has(ours->name)) {
        fail(ErrorKind::usage,
             "'{}' is one argument too many: -{} is --{} here, so nvme-cli's --{} must be written out",
             operands_[command.operands.size()], ours->letter, ours->name, foreign.option.name);
      }
    }
    fail(ErrorKind::usage, "'{}' is one argument too many; usage: {}", operands_[command.operands.size()],
         synopsis(command));
  }
  for (std::size_t i = 0; i < command.operands.size(); ++i) {
    const Operand& wanted = command.operands[i];
    if (i < operands_.size() ? operands_[i].empty() : !wanted.optional) {
      fail(ErrorKind::usage, "{} is missing; usage: {}", wanted.name, synopsis(command));
    }
    if (i < operands_.size()) {
      check_choice(wanted.name, operands_[i], wanted.choices);
    }
  }
  for (const Option& option : command.options) {
    if (option.required && !has(option.name)) {
      fail(ErrorKind::usage, "--{} is missing; usage: {}", option.name, synopsis(command));
    }
  }
  if (has("json") && text("output-format").value_or("json") != "json") {
    fail(ErrorKind::usage, "--json and -o {} ask for different output", *text("output-format"));
  }
}

std::optional<std::string> Arguments::text(const std::string& option) const {
  return has(option) ? std::optional(values_.at(option).back()) : std::nullopt;
}

std::vector<std::string> Arguments::texts(const std::string& option) const {
  return has(option) ? values_.at(option) : std::vector<std::string>();
}

std::optional<std::uint64_t> Arguments::size(const std::string& option) const {
  return has(option) ? std::optional(parse_size(*text(option), "--" + option)) : std::nullopt;
}

std::optional<std::uint64_t> Arguments::number_up_to(const std::string& option, std::uint64_t maximum) const {
  if (!has(option)) {
    return std::nullopt;
  }
  // nvme-cli's counts may end in Ki, Mi and so on.
  const std::string word = *text(option);
  const bool scaled =
      word.size() > 2 && word.back() == 'i' && std::isdigit(static_cast<unsigned char>(word[0])) != 0;
  return parse_number(scaled ? std::to_string(*size(option)) : word, "--" + option, maximum);
}

std::string Arguments::format() const {
  return has("json") ? "json" : text("output-format").value_or("normal");
}

}  // namespace nvmeext::cli
