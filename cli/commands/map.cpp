#include <fmt/core.h>
#include <array>
#include <nlohmann/json.hpp>

#include "base/range.hpp"
#include "base/units.hpp"
#include "calls/copies.hpp"
#include "commands/families.hpp"
#include "copy_options.hpp"
#include "copy_output.hpp"
#include "operations/map_walk.hpp"
#include "progress.hpp"

namespace nvmeext::cli {
namespace {

/// Counts the extents, and pictures where they lie.
class Tally {
 public:
  explicit Tally(const EndpointInfo& source)
      : block_size_(source.block_size),
        size_bytes_(source.size_bytes.value_or(INT64_MAX)),
        cell_bytes_(std::max<std::uint64_t>(1, divide_up(size_bytes_, cells_.size()))) {}

  void add(Extent extent) {
    const Range range{extent.slba * block_size_,
                      std::min((extent.slba + extent.blocks) * block_size_, size_bytes_)};
    ++count;
    bytes += range.size();
    for_each_unit(range, cell_bytes_,
                  [&](Range part) { cells_.at(part.begin / cell_bytes_) += part.size(); });
  }

  std::string strip() const {
    std::string text;
    for (const std::uint64_t filled : cells_) {
      text += filled == 0                              ? '.'
              : filled < cell_bytes_ / 3               ? ':'
              : filled < cell_bytes_ - cell_bytes_ / 3 ? '+'
                                                       : '#';
    }
    return fmt::format("[{}]", text);
  }

  std::uint64_t count = 0;
  std::uint64_t bytes = 0;

 private:
  std::array<std::uint64_t, 64> cells_{};
  std::uint64_t block_size_;
  std::uint64_t size_bytes_;
  std::uint64_t cell_bytes_;
};

void print_json(MapWalk& walk, Tally& tally, Console& console) {
  console.begin_array("extents");
  while (const auto extent = walk.next()) {
    tally.add(*extent);
    console.array_item(fmt::format(R"({{"slba": {}, "blocks": {}}})", extent->slba, extent->blocks));
  }
  Json document{{"extent_count", tally.count}, {"allocated_bytes", tally.bytes}};
  document.update(map_summary(walk.report()));
  console.emit(document);
}

void print_text(MapWalk& walk, Tally& tally, bool with_extents, Console& console) {
  const Plan plan = walk.report().plan;
  print_source(plan, console);
  if (with_extents) {
    console.heading(
        fmt::format("{:>16} {:>16}   (blocks of {} bytes)", "slba", "blocks", plan.source.block_size));
  }
  while (const auto extent = walk.next()) {
    tally.add(*extent);
    if (with_extents) {
      console.line(fmt::format("{:>16} {:>16}", extent->slba, extent->blocks));
    }
  }
  console.field("Allocated", fmt::format("{} of {}, in {} extent{}", format_size(tally.bytes),
                                         format_size(*walk.report().plan.source.size_bytes), tally.count,
                                         tally.count == 1 ? "" : "s"));
  if (plan.source.size_bytes) {
    console.field("Layout", tally.strip());
    console.field("", ". empty   : some data   + about half   # full or nearly");
  }
}

ExitCode run_map(const Arguments& arguments, Console& console) {
  AnyOptions options = read_options(arguments, operation::map);
  ProgressDisplay progress(arguments, console);
  progress.attach(options);
  MapWalk walk(source_endpoint(arguments, arguments.operand(0)), options);
  const EndpointInfo source = walk.report().plan.source;
  Tally tally(source);
  const std::string format = arguments.format();
  if (format == "json") {
    print_json(walk, tally, console);
  } else if (format == "normal") {
    print_text(walk, tally, arguments.has("extents"), console);
  } else {
    write_map(walk, format == "bmap" ? MapFormat::bmap : MapFormat::ddrescue,
              [&](const std::string& text) { console.raw(text); });
  }
  return ExitCode::done;
}

}  // namespace

CommandSpec map_command() {
  return {
      .name = "map",
      .summary = "Show which blocks hold data",
      .description =
          "The default method, auto, uses the first of these three that works. lba-status asks an NVMe drive for its allocated blocks. extents asks the file system that holds a file, or an NBD server. scan reads everything, and leaves out the blocks of zeros. nvmeext trusts a drive's answer only after checking that a sample of its holes is empty.\n"
          "JSON output always lists the extents. Adjacent extents are merged, and they are printed in order as they are found.",
      .operands = {source_operand()},
      .options = joined({{{.name = "extents", .help = "List every extent"}}, options_of(operation::map)}),
      .formats = {"ddrescue", "bmap"},
      .examples = {{"See how full a namespace is, and where", "nvmeext map /dev/nvme0n1"},
                   {"Write a domain mapfile of the blocks that ext4 uses",
                    "nvmeext map /dev/nvme0n1 --allocation filesystem -o ddrescue > used.map"}},
      .run = run_map};
}

}  // namespace nvmeext::cli
