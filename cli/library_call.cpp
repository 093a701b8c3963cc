#include "library_call.hpp"

namespace nvmeext::cli {

Call call_of(const Arguments& arguments, Console& console) {
  Call call(find_call(arguments.command()), Language::tool);
  std::size_t operand = 0;
  for (const Parameter& parameter : call.spec().parameters) {
    if (parameter.key == "output_format") {
      call.set(parameter.key, arguments.format() == "normal" ? "json" : arguments.format());
    } else if (parameter.flag.empty() && parameter.kind == Parameter::texts) {
      while (operand < arguments.operands().size()) {
        call.set(parameter.key, arguments.operand(operand++));
      }
    } else if (parameter.flag.empty() && parameter.kind == Parameter::text) {
      if (operand < arguments.operands().size()) {
        call.set(parameter.key, arguments.operand(operand++));
      }
    } else if (const auto value = arguments.text(parameter.flag)) {
      call.set(parameter.key, parameter.kind == Parameter::toggle ? "true" : *value);
    }
  }
  call.set_callback("on_warning", [&console](const Json& warning) {
    console.warn(warning.at("message").get<std::string>());
    return true;
  });
  return call;
}

void ask_before_change(Call& call, const Arguments& arguments, Console& console) {
  call.set_callback("on_plan", [&arguments, &console](const Json& plan) {
    console.confirm(plan.at("action").get<std::string>(), arguments.has("yes"));
    return true;
  });
}

}  // namespace nvmeext::cli
