#pragma once

#include <nvmeext/copy/disk_reader.hpp>

#include "options/option_table.hpp"

namespace nvmeext {

/// Opens a DiskReader with all options, where its constructor takes only the released ones.
struct DiskReaderFactory {
  static DiskReader open(const Endpoint& source, const AnyOptions& options);
};

}  // namespace nvmeext
