#include "commands/families.hpp"
#include "copy_options.hpp"
#include "copy_output.hpp"
#include "cutover.hpp"
#include "operations/run.hpp"
#include "progress.hpp"

namespace nvmeext::cli {
namespace {

ExitCode run_snapshot(const Arguments& arguments, Console& console) {
  reserve_streams(arguments.operand(0), arguments.operand(1), console);
  AnyOptions options = read_options(arguments, operation::snapshot);
  ProgressDisplay progress(arguments, console);
  progress.attach(options);
  ask_before_writing(options, arguments, console);
  attach_cutover(options, arguments, console);
  return report_copy(
      [&] {
        return perform_snapshot(source_endpoint(arguments, arguments.operand(0)), arguments.operand(1),
                                options);
      },
      console);
}

ExitCode run_restore(const Arguments& arguments, Console& console) {
  reserve_streams(arguments.operand(0), arguments.operand(1), console);
  AnyOptions options = read_options(arguments, operation::restore);
  ProgressDisplay progress(arguments, console);
  progress.attach(options);
  ask_before_writing(options, arguments, console);
  const Endpoint file{.name = arguments.operand(0), .parent = arguments.text("parent").value_or("")};
  return report_copy(
      [&] { return perform_restore(file, destination_endpoint(arguments, arguments.operand(1)), options); },
      console);
}

}  // namespace

CommandGroup snapshot_commands() {
  const CommandSpec snapshot{
      .name = "snapshot",
      .summary = "Store the blocks that hold data in a compressed, checked file",
      .description =
          "The file has the source's data, metadata, geometry and Identify pages, and a checksum over every "
          "byte. It is written in one pass, so it can go down a pipe.\n"
          "With --parent it holds only the 1 MiB chunks that have changed since that snapshot, and needs it "
          "for restoring. With --from snapshot, SRC is a snapshot, and its chain is flattened into one file.",
      .operands = {source_operand(), {"FILE", "The snapshot, or - for standard output", Completes::file}},
      .options = options_of(operation::snapshot),
      .examples = {{"Take a full snapshot", "nvmeext snapshot /dev/nvme0n1 monday.snap"},
                   {"Store what has changed since",
                    "nvmeext snapshot /dev/nvme0n1 tuesday.snap --parent monday.snap"},
                   {"Take one of a mounted namespace, as it is at one instant",
                    "nvmeext snapshot /dev/nvme0n1 now.snap --consistent"},
                   {"Flatten the two into one", "nvmeext snapshot tuesday.snap full.snap --from snapshot"},
                   {"Migrate to another host",
                    "nvmeext snapshot /dev/nvme0n1 - | ssh host nvmeext restore - /dev/nvme1n1 --yes"}},
      .run = run_snapshot};
  const CommandSpec restore{
      .name = "restore",
      .summary = "Write a snapshot to a drive or a file",
      .description =
          "It keeps every promise and refusal of clone. The header, index and parents of a file are checked "
          "before the first write, and each chunk before it is written. Damage gives exit code 5 and the "
          "place. To find damage in the chunks before anything is overwritten, run verify --snapshot first.",
      .operands = {{"FILE", "The snapshot, or - for standard input", Completes::file}, destination_operand()},
      .options = joined({{parent_option("Where the snapshot's parent is, if it has moved")},
                         options_of(operation::restore)}),
      .examples = {{"Restore a snapshot with its parents, and check the result",
                    "nvmeext restore tuesday.snap /dev/nvme1n1 --verify"}},
      .run = run_restore};
  return {"Snapshots", {snapshot, restore}};
}

}  // namespace nvmeext::cli
