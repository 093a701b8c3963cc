// Finding blocks of zeros.
#pragma once

#include <vector>

#include "base/bytes.hpp"

namespace nvmeext {

bool is_zero(Bytes data);
bool is_filled_with(Bytes data, std::uint8_t value);
void fill(MutableBytes data, std::uint8_t value);

/// Every version of is_zero() that this processor can run; is_zero() uses the last.
std::vector<bool (*)(Bytes)> zero_detectors();

}  // namespace nvmeext
