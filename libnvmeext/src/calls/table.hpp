// The commands as the library runs them. run(), nvmeext_run() and the Python package read this table.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "base/json.hpp"
#include "options/option_table.hpp"
#include "spec/decode.hpp"

namespace nvmeext {

class Call;

struct Parameter {
  enum Kind {
    toggle,
    number,
    numbers,  ///< Separated by commas.
    text,
    texts,   ///< Each time that the key is set adds one.
    choice,  ///< A word, or the number that the specification gives it.
    bytes,
    callback,
  };

  /// The flag is the key with dashes.
  Parameter(const char* its_key, Kind its_kind);
  Parameter(const char* its_key, Kind its_kind, const char* its_flag, const char* its_help = "")
      : key(its_key), kind(its_kind), flag(its_flag), help(its_help) {}

  std::string key;
  Kind kind;
  std::string flag;  ///< The tool's name for it; empty for an operand, and for what the tool lacks.
  std::string help;  ///< Only for a line of the option table.
};

const char* to_string(Parameter::Kind kind);

/// What a command gives back.
struct Answer {  // NOLINT(bugprone-exception-escape): Json allocates while it is destroyed.
  Json document;
  std::string output;              ///< With the setting "output_format".
  std::optional<Error> shortfall;  ///< Why this is no full success, although there is a document.
  Record record;                   ///< Of an Identify page, for the tool's text.
  std::string action;              ///< Of a change to a drive: what was done, in words.
};

struct CallSpec {
  const char* name;  ///< The tool's name for the command.
  Answer (*run)(Call& call);
  std::vector<Parameter> parameters;
  Operations operations = 0;  ///< The command also takes these operations' lines of the option table.
};

const std::vector<CallSpec>& call_table();
/// A usage error for a name that the table lacks.
const CallSpec& find_call(const std::string& name);
/// The command's own parameters, those of the option table, and the callbacks that every command takes.
std::vector<Parameter> parameters_of(const CallSpec& spec);

// Each file of this folder has one family.
std::vector<CallSpec> copy_calls();
std::vector<CallSpec> damage_calls();
std::vector<CallSpec> health_calls();
std::vector<CallSpec> identify_calls();
std::vector<CallSpec> lba_status_calls();
std::vector<CallSpec> namespace_calls();
std::vector<CallSpec> snapshot_calls();
std::vector<CallSpec> virtualization_calls();

/// A command whose operand is a drive.
CallSpec device_call(const char* name, Answer (*run)(Call&), std::vector<Parameter> parameters = {});
/// A command that gives an Identify page, raw with the output format "binary".
CallSpec page_call(const char* name, Answer (*run)(Call&), std::vector<Parameter> parameters = {});
Answer answer_of(Record record);
Answer answer_of(Bytes page);
Parameter nsid_parameter();

/// The Identify pages, by the names of the commands that give them.
std::span<const std::pair<const char*, Cns>> page_kinds();
/// The same for the log pages.
std::vector<std::string> log_kinds();

}  // namespace nvmeext
