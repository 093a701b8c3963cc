// What a destination holds, for people.
#pragma once

#include "console.hpp"
#include "report/results.hpp"

namespace nvmeext::cli {

void print_holdings(const std::vector<Holding>& holdings, Console& console);

/// To append to the destination's name in a question, such as `, which holds ext4 "PAYROLL"`; or "".
std::string holdings_in_brief(const std::vector<Holding>& holdings);

}  // namespace nvmeext::cli
