#include "holdings_output.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext::cli {
namespace {

std::string type_and_label(const Holding& holding) {
  const std::string type = holding.type.empty() ? "unknown content" : holding.type;
  return holding.label.empty() ? type : fmt::format("{} \"{}\"", type, holding.label);
}

void print_holdings_at(const std::vector<Holding>& holdings, std::size_t depth, Console& console) {
  for (const Holding& holding : holdings) {
    std::string place = holding.name;
    if (holding.number != 0) {
      place = place.empty() ? fmt::format("part {}", holding.number)
                            : fmt::format("part {} ({})", holding.number, place);
    }
    const bool is_table = holding.type.empty() && !holding.layers.empty();
    console.field(
        depth == 0 && &holding == holdings.data() ? "  holds" : "",
        fmt::format("{}{}{}, {}", std::string(2 * depth, ' '), place.empty() ? "" : place + ": ",
                    is_table ? "partitions" : type_and_label(holding), format_size(holding.size_bytes)));
    print_holdings_at(holding.layers, depth + 1, console);
  }
}

void add_innermost(const std::vector<Holding>& holdings, std::vector<std::string>& names) {
  for (const Holding& holding : holdings) {
    if (holding.layers.empty()) {
      names.push_back(type_and_label(holding));
    }
    add_innermost(holding.layers, names);
  }
}

}  // namespace

void print_holdings(const std::vector<Holding>& holdings, Console& console) {
  print_holdings_at(holdings, 0, console);
}

std::string holdings_in_brief(const std::vector<Holding>& holdings) {
  constexpr std::size_t most_names = 6;
  std::vector<std::string> names;
  add_innermost(holdings, names);
  if (const std::size_t count = names.size(); count > most_names) {
    names.resize(most_names);
    names.push_back(fmt::format("and {} more", count - most_names));
  }
  return names.empty() ? "" : ", which holds " + join(names, ", ");
}

}  // namespace nvmeext::cli
