// Prints the table of options and the table of rules as JSON, for test_promises.py.
#include <iostream>
#include <nlohmann/json.hpp>

#include "options/rules.hpp"

int main() try {
  using namespace nvmeext;
  nlohmann::json tables;
  for (const OptionSpec& spec : option_table()) {
    tables["options"][spec.flag] = {{"key", spec.key},
                                    {"clone", (spec.operations & operation::clone) != 0},
                                    {"snapshot", (spec.operations & operation::snapshot) != 0}};
  }
  for (const Rule& rule : rule_table()) {
    tables["rules"].push_back(
        {{"when", rule.when}, {"needs", rule.relation == Rule::needs}, {"others", rule.others}});
  }
  std::cout << tables;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
