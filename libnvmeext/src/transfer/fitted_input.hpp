#pragma once

#include "transfer/input.hpp"

namespace nvmeext {

/// The filter that adapts the partition table to a destination. Refuses what cannot be fitted.
std::unique_ptr<Input> fit_input(std::unique_ptr<Input> inner, const Traits& destination, Monitor& monitor);

/// The same for the stream of a snapshot. It reads the finished copy back to confirm the fitting.
std::unique_ptr<Input> fit_stream_input(std::unique_ptr<Input> inner, Source& destination, Monitor& monitor);

}  // namespace nvmeext
