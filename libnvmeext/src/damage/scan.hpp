#pragma once

#include "base/json.hpp"
#include "options/option_table.hpp"

namespace nvmeext {

/// The document of `scan`. With `mapfile`, that gets the result in ddrescue's format, and no owner is looked
/// for.
Json perform_scan(const Endpoint& source, const AnyOptions& options, std::string* mapfile = nullptr);

}  // namespace nvmeext
