// Each file in this folder describes and runs one family of commands.
#pragma once

#include "registry.hpp"

namespace nvmeext::cli {}  // namespace nvmeext::cli
