#include "content_output.hpp"

#include <fmt/core.h>

#include "base/units.hpp"

namespace nvmeext::cli {
namespace {

std::string partition_line(const PartitionUse& use) {
  const std::string what =
      fmt::format("{}, {}", use.type.empty() ? "unknown" : use.type, format_size(use.size_bytes));
  const std::string used = format_size(use.used_bytes) + " used";
  return use.whole_reason.empty()
             ? fmt::format("{}: {}", what, used)
             : fmt::format("{}: {}copied whole, because {}", what,
                           use.used_bytes < use.size_bytes ? used + ", but " : "", use.whole_reason);
}

void print_layers(const PartitionUse& outer, std::size_t depth, Console& console) {
  for (const PartitionUse& use : outer.layers) {
    const std::string name = use.number != 0 ? fmt::format("part {}", use.number) : use.name;
    console.field("", fmt::format("{}{}: {}", std::string(2 * depth, ' '), name, partition_line(use)));
    print_layers(use, depth + 1, console);
  }
}

}  // namespace

void print_partitions(const std::vector<PartitionUse>& partitions, Console& console) {
  for (const PartitionUse& use : partitions) {
    console.field(use.number == 0 ? "  content" : fmt::format("  part {}", use.number), partition_line(use));
    print_layers(use, 1, console);
  }
}

}  // namespace nvmeext::cli
