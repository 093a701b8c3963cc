#pragma once

#include "console.hpp"
#include "report/results.hpp"

namespace nvmeext::cli {

/// Such as "2026-01-31 23:59:59 UTC".
std::string format_time(std::uint64_t unix_seconds);

void print_snapshot(const std::string& file, const FullSnapshotInfo& info, Console& console);

}  // namespace nvmeext::cli
