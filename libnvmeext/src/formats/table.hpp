// The formats that are read, by the names that blkid gives them.
#pragma once

#include <optional>

#include "formats/reader.hpp"

namespace nvmeext::formats {

bool is_known(std::string_view type);

/// Runs the reader of a known type. After a Doubt, nothing in `found` is free. Damage and failed reads end as
/// one too.
std::optional<Doubt> read_layer(std::string_view type, const Area& area, Effort effort, Findings& found);

}  // namespace nvmeext::formats
