#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "manual/manual.hpp"

namespace nvmeext::cli {
namespace {

constexpr const char* origin = "# Made from the command registry by the build target \"manual\".\n";

/// The words that can follow `first`, or with no `first` start a command line, each with a description.
std::vector<std::pair<std::string, std::string>> command_words(const std::string& first) {
  std::vector<std::pair<std::string, std::string>> words;
  for (const CommandSpec* command : all_commands()) {
    const auto parts = split(command->name, ' ');
    if (!first.empty() && parts[0] == first) {
      words.emplace_back(parts[1], command->summary);
    } else if (first.empty() && (words.empty() || words.back().first != parts[0])) {
      words.emplace_back(parts[0], parts.size() == 1 ? command->summary : "Virtual functions");
    }
  }
  return words;
}

std::string without(std::string text, std::string_view letters) {
  std::erase_if(text, [&](char letter) { return letters.find(letter) != letters.npos; });
  return text;
}

/// What a shell offers for each kind of value: nothing, a file, a device, and either.
template <typename Value>
std::string offer(const Value& value, const std::string& choices, std::initializer_list<const char*> kinds) {
  return value.choices.empty() ? kinds.begin()[static_cast<std::size_t>(value.completes)] : choices;
}

template <typename Value>
std::string bash_offer(const Value& value) {
  return offer(value, join(value.choices, " "), {"", "@file", "@device", "@file @device"});
}

template <typename Value>
std::string zsh_offer(const Value& value) {
  return offer(value, "(" + join(value.choices, " ") + ")",
               {" ", "_files", "_nvmeext_devices", "_nvmeext_devices_and_files"});
}

template <typename Value>
std::string fish_offer(const Value& value) {
  return offer(value, "-a '" + join(value.choices, " ") + "'",
               {"", "-F", "-a '(__nvmeext_devices)'", "-F -a '(__nvmeext_devices)'"});
}

std::string bash_case(const CommandSpec& command) {
  std::vector<std::string> options;
  std::vector<std::string> values;
  std::vector<std::string> operands;
  for (const Option& option : command.options) {
    options.push_back("--" + option.name);
    if (!option.value.empty()) {
      values.push_back(fmt::format("[--{}]='{}'", option.name, bash_offer(option)));
    }
    if (!option.value.empty() && option.letter != 0) {
      values.push_back(fmt::format("[-{}]='{}'", option.letter, bash_offer(option)));
    }
  }
  for (const Operand& operand : command.operands) {
    operands.push_back("'" + bash_offer(operand) + "'");
  }
  const bool repeats = !command.operands.empty() && command.operands.back().repeatable;
  return fmt::format("    '{}')\n      options='{}'\n      values=({})\n      operands=({})\n{}      ;;\n",
                     command.name, join(options, " "), join(values, " "), join(operands, " "),
                     repeats ? "      repeats=1\n" : "");
}

constexpr const char* bash_start = R"(_nvmeext() {
  local cur=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} first=2 options='' offer='' pending=''
  local word node i count=0
  local repeats=0
  local -a operands=()
  local -A values=()
  if [[ $command == vf ]] && ((COMP_CWORD > 2)); then
    command="vf ${COMP_WORDS[2]}" first=3
  fi
  ((COMP_CWORD > 1)) || command=''
  case $command in
)";

constexpr const char* bash_end = R"(  esac
  # Bash makes words of their own of '=' and ':'.
  for ((i = first; i < COMP_CWORD; i++)); do
    word=${COMP_WORDS[i]}
    if [[ $word == : ]]; then
      ((count == 0)) || count=$((count - 1))
    elif [[ $word == = ]]; then
      continue
    elif [[ -n $pending ]]; then
      pending=''
    elif [[ $word == -?* ]]; then
      [[ -z ${values[$word]+set} ]] || pending=$word
    else
      count=$((count + 1))
    fi
  done
  [[ $cur != [=:] ]] || cur=''
  if ((repeats && count >= ${#operands[@]})); then count=$((${#operands[@]} - 1)); fi
  if [[ -n $pending ]]; then
    offer=${values[$pending]}
  elif [[ $cur == -* || -z ${operands[count]+set} ]]; then
    offer=$options
  else
    offer=${operands[count]}
  fi
  COMPREPLY=()
  for word in $offer; do
    case $word in
      @file)
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$cur")
        ;;
      @device)
        for node in /dev/nvme[0-9]* /dev/ng[0-9]* /dev/disk/by-id/nvme-*; do
          [[ ! -e $node || $node != "$cur"* ]] || COMPREPLY+=("$node")
        done
        ;;
      "$cur"*) COMPREPLY+=("$word") ;;
    esac
  done
}
complete -F _nvmeext nvmeext
)";

std::string zsh_case(const CommandSpec& command) {
  std::string text = fmt::format("  '{}')\n    _arguments -S", command.name);
  for (const Option& option : command.options) {
    const std::string help = without(option.help, "[]':");
    const std::string value =
        option.value.empty() ? "" : fmt::format(":{}:{}", option.value, zsh_offer(option));
    text += fmt::format(" \\\n      '{}--{}{}[{}]{}'", option.repeatable ? "*" : "", option.name,
                        value.empty() ? "" : "=", help, value);
    text += option.letter == 0 ? "" : fmt::format(" \\\n      '-{}[{}]{}'", option.letter, help, value);
  }
  for (const Operand& operand : command.operands) {
    text +=
        fmt::format(" \\\n      '{}:{}:{}'", operand.repeatable ? "*" : "", operand.name, zsh_offer(operand));
  }
  return text + "\n    ;;\n";
}

constexpr const char* zsh_start = R"(_nvmeext_devices() {
  local expl
  _wanted devices expl 'NVMe device' compadd -- /dev/nvme[0-9]*(N) /dev/ng[0-9]*(N) /dev/disk/by-id/nvme-*(N)
}

_nvmeext_devices_and_files() {
  _alternative 'devices:NVMe device:_nvmeext_devices' 'files:file:_files'
}

local command=''
local -a commands
while [[ $command == (|vf) ]] && ((CURRENT > 2)); do
  command=${command:+$command }$words[2]
  shift words
  ((CURRENT--))
done
case $command in
)";

constexpr const char* fish_start = R"(function __nvmeext_devices
    for node in /dev/nvme* /dev/ng* /dev/disk/by-id/nvme-*
        test $node = /dev/nvme-fabrics; or echo $node
    end
end

function __nvmeext_is
    set -l words (commandline -opc)
    set -l command "$words[2]"
    test "$command" = vf; and set command (string trim "vf $words[3]")
    test "$command" = "$argv"
end

complete -c nvmeext -f
)";

}  // namespace

std::string bash_completion() {
  std::string text = std::string("# shellcheck shell=bash\n") + origin + bash_start;
  for (const char* first : {"", "vf"}) {
    std::vector<std::string> names;
    for (const auto& word : command_words(first)) {
      names.push_back(word.first);
    }
    text += fmt::format("    '{}') options='{}' ;;\n", first, join(names, " "));
  }
  for (const CommandSpec* command : all_commands()) {
    text += bash_case(*command);
  }
  return text + bash_end;
}

std::string zsh_completion() {
  std::string text = std::string("#compdef nvmeext\n") + origin + zsh_start;
  for (const char* first : {"", "vf"}) {
    text += fmt::format("  '{}')\n    commands=(\n", first);
    for (const auto& [name, summary] : command_words(first)) {
      text += fmt::format("      '{}:{}'\n", name, without(summary, "'"));
    }
    text += "    )\n    _describe command commands\n    ;;\n";
  }
  for (const CommandSpec* command : all_commands()) {
    text += zsh_case(*command);
  }
  return text + "esac\n";
}

std::string fish_completion() {
  std::string text = std::string(origin) + fish_start;
  const auto add = [&](const std::string& command, const std::string& rest) {
    text += fmt::format("complete -c nvmeext -n '__nvmeext_is {}' {}\n", command, trim(rest));
  };
  for (const char* first : {"", "vf"}) {
    for (const auto& [name, summary] : command_words(first)) {
      add(first, fmt::format("-a {} -d '{}'", name, without(summary, "'")));
    }
  }
  for (const CommandSpec* command : all_commands()) {
    for (const Operand& operand : command->operands) {
      add(command->name, fish_offer(operand));
    }
    for (const Option& option : command->options) {
      add(command->name, fmt::format("-l {}{} -d '{}' {}", option.name,
                                     option.letter == 0 ? "" : fmt::format(" -s {}", option.letter),
                                     without(option.help, "'"),
                                     option.value.empty() ? ""
                                                          : (option.completes == Completes::nothing ||
                                                                     option.completes == Completes::device
                                                                 ? "-x "
                                                                 : "-r ") +
                                                                fish_offer(option)));
    }
  }
  return text;
}

}  // namespace nvmeext::cli
