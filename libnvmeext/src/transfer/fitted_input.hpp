#pragma once

#include "transfer/input.hpp"

namespace nvmeext {

/// The filter that adapts the partition table to a destination. Refuses what cannot be fitted.
std::unique_ptr<Input> fit_input(std::unique_ptr<Input> inner, const Traits& destination, Monitor& monitor);

}  // namespace nvmeext
