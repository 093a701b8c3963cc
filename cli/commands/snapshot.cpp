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
      .summary = "Store the blocks that hold data in a compressed, checksummed file",
      .description =
          "A snapshot holds the source's data, metadata, geometry and Identify pages. Checksums cover every byte. It is written in one pass, so you can send it through a pipe.\n"
          "With --parent, the new snapshot is an increment: it holds only the 4 KiB blocks that have changed since the parent, and you need the parent to restore it. With --from snapshot, SRC is itself a snapshot, and nvmeext flattens its chain into one file.",
      .operands = {source_operand(), {"FILE", "The snapshot, or - for standard output", Completes::file}},
      .options = options_of(operation::snapshot),
      .examples = {{"Take a full snapshot", "nvmeext snapshot /dev/nvme0n1 monday.snap"},
                   {"Store only what has changed since Monday's snapshot",
                    "nvmeext snapshot /dev/nvme0n1 tuesday.snap --parent monday.snap"},
                   {"Capture a mounted namespace at one instant",
                    "nvmeext snapshot /dev/nvme0n1 now.snap --consistent"},
                   {"Flatten an increment and its parents into one file",
                    "nvmeext snapshot tuesday.snap full.snap --from snapshot"},
                   {"Migrate to another host",
                    "nvmeext snapshot /dev/nvme0n1 - | ssh host nvmeext restore - /dev/nvme1n1 --yes"}},
      .run = run_snapshot};
  const CommandSpec restore{
      .name = "restore",
      .summary = "Write a snapshot to a drive or a file",
      .description =
          "restore makes the same promises and refusals as clone. Before the first write, it checks the snapshot's header, index and parents. It checks each chunk just before writing it. If it finds damage, it names the place and exits with code 5. If blocks were unreadable when the snapshot was taken, restore writes zeros there, lists them, and exits with code 6.\n"
          "To find a damaged chunk before anything is overwritten, run 'nvmeext verify --snapshot FILE' first.",
      .operands = {{"FILE", "The snapshot, or - for standard input", Completes::file}, destination_operand()},
      .options = joined({{parent_option("The path of the snapshot's parent, if the parent has moved")},
                         options_of(operation::restore)}),
      .examples = {{"Restore a snapshot with its parents, and check the result",
                    "nvmeext restore tuesday.snap /dev/nvme1n1 --verify"}},
      .run = run_restore};
  return {"Snapshots", {snapshot, restore, list_snapshots_command(), prune_command()}};
}

}  // namespace nvmeext::cli
