// From the released structs of options to the table's.
#pragma once

#include "options/option_table.hpp"
#include "report/results.hpp"

namespace nvmeext {

template <typename Released>
AnyOptions widened(const Released& released) {
  AnyOptions options;
  static_cast<Released&>(options) = released;
  options.on_full_plan = options.on_plan;
  return options;
}

}  // namespace nvmeext
