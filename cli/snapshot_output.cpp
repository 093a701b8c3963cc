#include "snapshot_output.hpp"

#include <fmt/core.h>

#include <array>
#include <ctime>

#include "base/units.hpp"
#include "copy/describe.hpp"

namespace nvmeext::cli {

std::string format_time(std::uint64_t unix_seconds) {
  const auto seconds = static_cast<std::time_t>(unix_seconds);
  std::tm time{};
  std::array<char, 64> text{};
  gmtime_r(&seconds, &time);
  return {text.data(), std::strftime(text.data(), text.size(), "%F %T UTC", &time)};
}

void print_snapshot(const std::string& file, const FullSnapshotInfo& info, Console& console) {
  console.heading(file);
  console.field("Snapshot ID", fmt::format("{}, format version {}", info.id, info.format_version));
  console.field("Taken", format_time(info.created_unix_seconds));
  console.field("Of", describe(info.source));
  console.field("Parent",
                info.parent_id.empty() ? "none" : fmt::format("{}, with ID {}", info.parent, info.parent_id));
  console.field("Holds", fmt::format("{} of data in {} chunks, stored in {}", format_size(info.data_bytes),
                                     info.chunk_count, format_size(info.file_bytes)));
  if (!info.unreadable.empty()) {
    console.field("Unreadable", describe(info.unreadable) + "; the snapshot has zeros there");
  }
}

}  // namespace nvmeext::cli
