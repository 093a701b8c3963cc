#pragma once

#include "console.hpp"

namespace nvmeext::cli {

/// Such as "LBA 8-11".
std::string lba_text(const Json& extent);
/// A line for each owner of an extent.
void print_owners(const Json& extent, Console& console);

}  // namespace nvmeext::cli
