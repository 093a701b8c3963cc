#pragma once

#include <optional>

#include "endpoint/traits.hpp"

namespace nvmeext {

/// The size that a namespace, a block device or a file has now, if it has grown since it was opened. A drive
/// that does not answer counts as unchanged.
std::optional<std::uint64_t> grown_size(const Traits& source);

}  // namespace nvmeext
