#include "calls/table.hpp"
#include "commands/families.hpp"
#include "page_output.hpp"

namespace nvmeext::cli {
namespace {

CommandSpec decode_command() {
  Operand kind{"KIND", "The kind of page, named after the command that prints it"};
  for (const auto& entry : page_kinds()) {
    kind.choices.emplace_back(entry.first);
  }
  for (const std::string& log : log_kinds()) {
    kind.choices.push_back(log);
  }
  return {
      .name = "decode",
      .summary = "Decode a saved Identify page or log, with no drive",
      .description =
          "The page may be binary, plain hex, or a dump by xxd, hexdump, od, nvme-cli, 'nvmecontrol identify -x -v' or 'smartctl -r ioctl,2'. If a dump groups bytes into words and does not show their byte order, nvmeext refuses it. An error log must be binary.",
      .operands = {kind, {"FILE", "The page, or - for standard input", Completes::file}},
      .formats = {"binary"},
      .examples = {{"Read a page from another machine", "nvmeext decode id-ctrl ctrl.bin"}},
      .run = run_page};
}

}  // namespace

CommandGroup identify_commands() {
  const Option vendor{.name = "vendor-specific", .letter = 'V', .help = "Show the vendor's own bytes too"};
  return {
      "Identify",
      {page_command("id-ctrl", "Identify Controller (CNS 01h)", {vendor},
                    {"Save the page for later", "nvmeext id-ctrl /dev/nvme0 -o binary > ctrl.bin"}),
       page_command("nvm-id-ctrl", "The controller's NVM Command Set data (CNS 06h)", {},
                    {"See whether the drive can report its allocated blocks (RALBAS)",
                     "nvmeext nvm-id-ctrl /dev/nvme0"}),
       page_command(
           "id-ns", "Identify Namespace (CNS 00h, 11h)",
           {namespace_option(),
            {.name = "allocated", .help = "Ask for CNS 11h, which works for a detached namespace too"},
            vendor},
           {"Look at a namespace that is not attached", "nvmeext id-ns /dev/nvme0 -n 2 --allocated"}),
       page_command("nvm-id-ns", "A namespace's NVM Command Set data (CNS 05h)", {namespace_option()},
                    {"See the allocation granularity, TLBAAG", "nvmeext nvm-id-ns /dev/nvme0n1"}),
       page_command("cmdset-ind-id-ns", "A namespace's data for any command set (CNS 08h)",
                    {namespace_option()},
                    {"See whether a namespace is ready", "nvmeext cmdset-ind-id-ns /dev/nvme0n1"}),
       page_command("ns-descs", "A namespace's identifiers (CNS 03h)", {namespace_option()},
                    {"See a namespace's UUID, NGUID and EUI64", "nvmeext ns-descs /dev/nvme0n1"}),
       page_command("id-ns-granularity", "The sizes that suit a new namespace (CNS 16h)", {},
                    {"See what create-ns rounds a size to", "nvmeext id-ns-granularity /dev/nvme0"}),
       page_command(
           "list-ns", "List active or allocated namespaces (CNS 02h, 10h)",
           {{.name = "namespace-id", .letter = 'n', .value = "NSID", .help = "Start the list at this ID"},
            {.name = "all",
             .letter = 'a',
             .help = "Include namespaces that are not attached to this controller"}},
           {"List every namespace of the subsystem", "nvmeext list-ns /dev/nvme0 --all"}),
       page_command("list-ctrl", "List controllers (CNS 12h, 13h)",
                    {{.name = "namespace-id",
                      .letter = 'n',
                      .value = "NSID",
                      .help = "List only the controllers that this namespace is attached to"},
                     {.name = "cntid", .letter = 'c', .value = "ID", .help = "Start the list at this ID"}},
                    {"See where namespace 2 is attached", "nvmeext list-ctrl /dev/nvme0 -n 2"}),
       decode_command()}};
}

}  // namespace nvmeext::cli
