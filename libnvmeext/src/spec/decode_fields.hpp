#pragma once

#include "spec/decode.hpp"
#include "spec/layout.hpp"

namespace nvmeext {

/// One item for each field of the table.
Record decode_fields(Table table, Bytes structure);

}  // namespace nvmeext
