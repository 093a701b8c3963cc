#include "base/fail.hpp"
#include "commands/families.hpp"
#include "copy_options.hpp"
#include "copy_output.hpp"
#include "cutover.hpp"
#include "operations/run.hpp"
#include "progress.hpp"

namespace nvmeext::cli {
namespace {

ExitCode run_clone(const Arguments& arguments, Console& console) {
  reserve_streams(arguments.operand(0), arguments.operand(1), console);
  AnyOptions options = read_options(arguments, operation::clone);
  ProgressDisplay progress(arguments, console);
  progress.attach(options);
  ask_before_writing(options, arguments, console);
  attach_cutover(options, arguments, console);
  const Endpoint source = source_endpoint(arguments, arguments.operand(0));
  const Endpoint destination = destination_endpoint(arguments, arguments.operand(1));
  return report_copy([&] { return perform_clone(source, destination, options); }, console);
}

ExitCode run_verify(const Arguments& arguments, Console& console) {
  AnyOptions options = read_options(arguments, operation::verify);
  ProgressDisplay progress(arguments, console);
  progress.attach(options);
  const auto snapshot = arguments.text("snapshot");
  const std::vector<std::string>& names = arguments.operands();
  if (snapshot ? names.size() > 1 : names.size() != 2) {
    fail(ErrorKind::usage, "usage: nvmeext verify SRC DST, or nvmeext verify --snapshot FILE [DST]");
  }
  Endpoint source = source_endpoint(arguments, snapshot ? *snapshot : names[0]);
  source.parent = arguments.text("parent").value_or("");
  const auto destination =
      names.empty() ? std::nullopt : std::optional(destination_endpoint(arguments, names.back()));
  return report_verification(snapshot ? perform_verify_snapshot(source, destination, options)
                                      : perform_verify(source, *destination, options),
                             console);
}

CommandSpec clone_command() {
  return {
      .name = "clone",
      .summary = "Copy the blocks that hold data, and zero the rest",
      .description =
          "When clone exits with code 0, DST holds the data of SRC, and everything is flushed. Every other block of DST, up to the length of SRC, reads as zeros, whatever it held before. Any refusal comes before the first write, and SRC is never changed.\n"
          "If DST is a file, nvmeext writes a new file that only its owner can read, and gives it the name DST when it is complete. With --update, the file is changed in place instead. nvmeext asks before it overwrites anything, unless you pass --yes.",
      .operands = {source_operand(), destination_operand()},
      .options = options_of(operation::clone),
      .examples = {{"Clone one namespace onto another, and check the copy",
                    "nvmeext clone /dev/nvme0n1 /dev/nvme1n1 --verify"},
                   {"Skip the free space of the file systems, and make a disk for a virtual machine",
                    "nvmeext clone /dev/nvme0n1 vm.qcow2 --to qcow2 --allocation filesystem"},
                   {"Move a namespace that is in use, and stop its writers only for the final round",
                    "nvmeext clone /dev/nvme0n1 /dev/nvme1n1 --cutover 'systemctl stop db && umount /data'"},
                   {"Clone onto a drive of another size or sector size",
                    "nvmeext clone /dev/nvme0n1 /dev/nvme1n1 --fit"},
                   {"Rescue a failing drive; repeat the command to continue after an interruption",
                    "nvmeext clone /dev/nvme0n1 disk.img --salvage --resume disk.state"}},
      .run = run_clone};
}

CommandSpec verify_command() {
  Operand source = source_operand();
  source.optional = true;
  return {
      .name = "verify",
      .summary = "Compare a copy with its source, or check a snapshot",
      .description =
          "verify compares the two sides up to the length of SRC, including the holes, and bypasses the page cache. If they differ, the exit code is 5.\n"
          "It skips the blocks that the maps of both sides show as empty. To trust no map and compare every block, use --allocation scan. With a file system map, free space on DST may hold either zeros or the same bytes as SRC.\n"
          "With --snapshot FILE instead of SRC, verify checks every byte of the snapshot and of its parents. DST is then optional.",
      .operands = {source, {"DST", "The copy", Completes::device_or_file, {}, true}},
      .options = joined({{{.name = "snapshot",
                           .value = "FILE",
                           .help = "The snapshot to check, or - for standard input",
                           .completes = Completes::file},
                          parent_option("The path of the snapshot's parent, if the parent has moved")},
                         options_of(operation::verify)}),
      .examples = {{"Prove that two namespaces are equal, trusting no map",
                    "nvmeext verify /dev/nvme0n1 /dev/nvme1n1 --allocation scan"},
                   {"Check a snapshot and its parents", "nvmeext verify --snapshot tuesday.snap"}},
      .run = run_verify};
}

}  // namespace

CommandGroup copy_commands() { return {"Copy", {map_command(), clone_command(), verify_command()}}; }

}  // namespace nvmeext::cli
