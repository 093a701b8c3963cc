#pragma once

#include <nvmeext/base/export.hpp>

namespace nvmeext {

/// The version of the library in use, as "MAJOR.MINOR.PATCH".
NVMEEXT_API const char* version() noexcept;

}  // namespace nvmeext
