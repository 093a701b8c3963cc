#include "content_output.hpp"

#include <fmt/core.h>

#include "base/units.hpp"

namespace nvmeext::cli {
namespace {

std::string partition_line(const PartitionUse& use) {
  const std::string what =
      fmt::format("{}, {}", use.type.empty() ? "unknown" : use.type, format_size(use.size_bytes));
  return use.whole_reason.empty() ? fmt::format("{}: {} used", what, format_size(use.used_bytes))
                                  : fmt::format("{}: copied whole, because {}", what, use.whole_reason);
}

}  // namespace

void print_partitions(const std::vector<PartitionUse>& partitions, Console& console) {
  for (const PartitionUse& use : partitions) {
    console.field(use.number == 0 ? "  content" : fmt::format("  part {}", use.number), partition_line(use));
  }
}

}  // namespace nvmeext::cli
