#include "commands/families.hpp"
#include "library_call.hpp"

namespace nvmeext::cli {
namespace {

template <bool Asks>
ExitCode run_change(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  if (Asks) {
    ask_before_change(call, arguments, console);
  }
  const Answer answer = call.run();
  console.json() ? console.emit(answer.document)
                 : console.line((arguments.has("dry-run") ? "Would " : "Done: ") + answer.action);
  return ExitCode::done;
}

constexpr auto run_addition = run_change<false>;
constexpr auto run_removal = run_change<true>;

CommandSpec create_command() {
  return {
      .name = "create-ns",
      .summary = "Create a namespace",
      .description =
          "nvmeext rounds a size in bytes up to whole blocks and to the drive's granularity, and warns if that changes it. It ignores the granularity if the namespace would not fit otherwise.\n"
          "If you give no format, the new namespace gets the format of the first active namespace. If there is none, it gets the fastest format without metadata.",
      .operands = {device_operand()},
      .options =
          {{.name = "size", .value = "SIZE", .help = "The size, such as 100GB or 1TiB"},
           {.name = "like",
            .value = "SRC",
            .help = "Use the size and format of this drive, file or snapshot, unless other options give them",
            .completes = Completes::device_or_file},
           {.name = "block-size", .letter = 'b', .value = "SIZE", .help = "Data bytes in a block"},
           {.name = "metadata-size", .value = "N", .help = "Metadata bytes in a block (default 0)"},
           {.name = "attach",
            .help = "Attach the namespace to this controller, and wait for its device node"},
           {.name = "nsze", .letter = 's', .value = "BLOCKS", .help = "The exact size in blocks"},
           {.name = "ncap",
            .letter = 'c',
            .value = "BLOCKS",
            .help = "The capacity in blocks, for thin provisioning (default: the size)"},
           {.name = "flbas",
            .letter = 'f',
            .value = "N",
            .help = "Choose the format by its FLBAS field instead of by block size"},
           {.name = "dps", .letter = 'd', .value = "N", .help = "The data protection settings"},
           {.name = "nmic",
            .letter = 'm',
            .value = "N",
            .help = "1 lets several controllers share the namespace"},
           {.name = "nsze-si",
            .letter = 'S',
            .value = "SIZE",
            .help = "The size in nvme-cli's units: G is 10^9 bytes, and a plain number counts blocks"},
           {.name = "ncap-si",
            .letter = 'C',
            .value = "SIZE",
            .help = "The capacity, in the units of --nsze-si"},
           {.name = "anagrp-id", .letter = 'a', .value = "ID", .help = "The ANA group"},
           {.name = "nvmset-id", .letter = 'i', .value = "ID", .help = "The NVM set"},
           {.name = "endg-id", .letter = 'e', .value = "ID", .help = "The endurance group"},
           {.name = "lbstm", .letter = 'l', .value = "MASK", .help = "The storage tag mask"},
           dry_run_option(),
           yes_option()},
      .examples = {{"Make the destination for a migration",
                    "nvmeext create-ns /dev/nvme1 --like /dev/nvme0n1 --attach"},
                   {"Make a namespace of 100 GB with 4 KiB blocks",
                    "nvmeext create-ns /dev/nvme0 --size 100GB --block-size 4096"}},
      .run = run_addition};
}

}  // namespace

CommandGroup namespace_commands() {
  const std::vector<Option> attachment_options{
      namespace_option(),
      {.name = "controllers",
       .letter = 'c',
       .value = "LIST",
       .help = "Controller IDs, separated by commas (default: this controller)"},
      dry_run_option(),
      yes_option()};
  return {
      "Namespaces",
      {create_command(),
       {.name = "delete-ns",
        .summary = "Delete a namespace and its data",
        .description =
            "nvmeext refuses to delete a namespace that is mounted or otherwise in use. It also refuses the broadcast NSID; to delete every namespace, use --all.",
        .operands = {device_operand()},
        .options = {namespace_option(),
                    {.name = "all", .help = "Delete every namespace of the subsystem"},
                    dry_run_option(),
                    yes_option()},
        .examples = {{"Delete namespace 2, after asking", "nvmeext delete-ns /dev/nvme0 -n 2"}},
        .run = run_removal},
       {.name = "attach-ns",
        .summary = "Attach a namespace to controllers",
        .description =
            "The command waits until Linux has a device node for the namespace. If the namespace is already attached, nothing changes.",
        .operands = {device_operand()},
        .options = attachment_options,
        .examples = {{"Attach namespace 2 to this controller", "nvmeext attach-ns /dev/nvme0 -n 2"}},
        .run = run_addition},
       {.name = "detach-ns",
        .summary = "Detach a namespace from controllers, keeping its data",
        .description =
            "nvmeext refuses to detach a namespace that is mounted or otherwise in use. The command waits until the device node is gone.",
        .operands = {device_operand()},
        .options = attachment_options,
        .examples = {{"Detach namespace 2 from this controller", "nvmeext detach-ns /dev/nvme0 -n 2"}},
        .run = run_removal}}};
}

}  // namespace nvmeext::cli
