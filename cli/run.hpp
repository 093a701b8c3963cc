#pragma once

#include <string>
#include <vector>

#include "console.hpp"
#include "registry.hpp"

namespace nvmeext::cli {

/// Runs the command line `words`, which lacks the program's name.
ExitCode run(const std::vector<std::string>& words, Console& console) noexcept;

}  // namespace nvmeext::cli
