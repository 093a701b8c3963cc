#include "calls/table.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace nvmeext {
namespace {

Parameter::Kind kind_of(const OptionSpec& option) {
  if (std::holds_alternative<OptionSpec::Callback>(option.target)) {
    return Parameter::callback;
  }
  if (option.is_switch() || option.is_number()) {
    return option.is_switch() ? Parameter::toggle : Parameter::number;
  }
  return option.value == std::string_view("N=FILE") ? Parameter::texts : Parameter::text;
}

}  // namespace

Parameter::Parameter(const char* its_key, Kind its_kind)
    : key(its_key), kind(its_kind), flag(kind == callback ? "" : key) {
  std::replace(flag.begin(), flag.end(), '_', '-');
}

const char* to_string(Parameter::Kind kind) {
  switch (kind) {
    case Parameter::toggle: return "toggle";
    case Parameter::number: return "number";
    case Parameter::numbers: return "numbers";
    case Parameter::text: return "text";
    case Parameter::texts: return "texts";
    case Parameter::choice: return "choice";
    case Parameter::bytes: return "bytes";
    case Parameter::callback: break;
  }
  return "callback";
}

const std::vector<CallSpec>& call_table() {
  static const std::vector<CallSpec> table = [] {
    std::vector<CallSpec> all;
    for (const auto family : {copy_calls, damage_calls, health_calls, identify_calls, lba_status_calls,
                              namespace_calls, snapshot_calls, virtualization_calls}) {
      const std::vector<CallSpec> specs = family();
      all.insert(all.end(), specs.begin(), specs.end());
    }
    return all;
  }();
  return table;
}

const CallSpec& find_call(const std::string& name) {
  for (const CallSpec& spec : call_table()) {
    if (name == spec.name) {
      return spec;
    }
  }
  fail(ErrorKind::usage, "there is no command '{}'; the names are those that 'nvmeext --help' lists", name);
}

std::vector<Parameter> parameters_of(const CallSpec& spec) {
  std::vector<Parameter> all = spec.parameters;
  for (const OptionSpec& option : option_table()) {
    if ((option.operations & spec.operations) != 0) {
      all.emplace_back(option.key, kind_of(option), option.flag, option.help);
    }
  }
  all.emplace_back("on_progress", Parameter::callback);
  all.emplace_back("on_warning", Parameter::callback);
  return all;
}

CallSpec device_call(const char* name, Answer (*run)(Call&), std::vector<Parameter> parameters) {
  parameters.insert(parameters.begin(), {"device", Parameter::text, ""});
  parameters.emplace_back("timeout_ms", Parameter::number, "timeout");
  return {name, run, std::move(parameters)};
}

CallSpec page_call(const char* name, Answer (*run)(Call&), std::vector<Parameter> parameters) {
  parameters.emplace_back("output_format", Parameter::text);
  return device_call(name, run, std::move(parameters));
}

Answer answer_of(Record record) {
  Json document = to_json(record);
  return {.document = std::move(document), .record = std::move(record)};
}

Answer answer_of(Bytes page) { return {.document = Json::object(), .output = std::string(text_of(page))}; }

Parameter nsid_parameter() { return {"nsid", Parameter::number, "namespace-id"}; }

}  // namespace nvmeext
