#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include <nvmeext/device/namespaces.hpp>

#include "base/file.hpp"
#include "commands/families.hpp"
#include "nvme_cli.hpp"
#include "page_output.hpp"

namespace nvmeext::cli {
namespace {

/// The pages by the names of the commands that print them.
constexpr std::array<std::pair<const char*, Cns>, 11> page_kinds{{
    {"id-ctrl", Cns::controller},
    {"nvm-id-ctrl", Cns::nvm_controller},
    {"id-ns", Cns::active_namespace},
    {"nvm-id-ns", Cns::nvm_namespace},
    {"cmdset-ind-id-ns", Cns::independent_namespace},
    {"ns-descs", Cns::namespace_descriptors},
    {"id-ns-granularity", Cns::namespace_granularity_list},
    {"list-ns", Cns::active_namespace_list},
    {"list-ctrl", Cns::controller_list},
    {"primary-ctrl-caps", Cns::primary_controller_capabilities},
    {"list-secondary", Cns::secondary_controller_list},
}};

void warn_of_doubt(Cns cns, Bytes page, Console& console) {
  if (const std::string doubt = doubt_about(cns, page); !doubt.empty()) {
    console.warn(doubt);
  }
}

template <Cns Page>
ExitCode run_controller_page(const Arguments& arguments, Console& console) {
  return print_page(Page, open_device(arguments).identify(Page), arguments, console);
}

template <Cns Page>
ExitCode run_namespace_page(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint32_t nsid = chosen_nsid(controller, arguments.number<std::uint32_t>("namespace-id"));
  const Cns cns = arguments.has("allocated") ? Cns::allocated_namespace : Page;
  const auto page = checked_identify(controller, cns, nsid);
  if (Page == Cns::active_namespace) {
    warn_of_doubt(cns, page, console);
  }
  return print_page(cns, page, arguments, console, [&] {
    const bool needs_count = cns == Cns::nvm_namespace;
    return decode_page(
        cns, page,
        needs_count
            ? std::optional(
                  parse_identify_namespace(controller.identify(Cns::active_namespace, nsid)).formats.size())
            : std::nullopt);
  });
}

ExitCode run_list_ns(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint32_t least = std::max(arguments.number<std::uint32_t>("namespace-id").value_or(1), 1U);
  const bool all = arguments.has("all");
  if (arguments.format() == "binary") {
    console.binary(
        controller.identify(all ? Cns::allocated_namespace_list : Cns::active_namespace_list, least - 1));
    return ExitCode::done;
  }
  std::vector<std::uint32_t> nsids = all ? allocated_namespaces(controller) : active_namespaces(controller);
  std::erase_if(nsids, [&](std::uint32_t nsid) { return nsid < least; });
  print_record(namespace_list_record(nsids), console);
  return ExitCode::done;
}

ExitCode run_list_ctrl(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const auto nsid = arguments.number<std::uint32_t>("namespace-id");
  const std::uint16_t least = arguments.number<std::uint16_t>("cntid").value_or(0);
  std::vector<std::uint16_t> cntlids = list_controllers(controller, nsid);
  std::erase_if(cntlids, [&](std::uint16_t cntlid) { return cntlid < least; });
  arguments.format() == "binary"
      ? console.binary(controller.identify(nsid ? Cns::attached_controller_list : Cns::controller_list,
                                           nsid.value_or(0), least))
      : print_record(controller_list_record(cntlids), console);
  return ExitCode::done;
}

ExitCode run_decode(const Arguments& arguments, Console& console) {
  const Cns cns = std::find_if(page_kinds.begin(), page_kinds.end(), [&](const auto& kind) {
                    return arguments.operand(0) == kind.first;
                  })->second;
  const std::string& name = arguments.operand(1);
  const File file =
      name == "-" ? File::duplicate(STDIN_FILENO, "standard input") : File::open(name, O_RDONLY);
  const auto page = parse_page_dump(cns, read_whole_file(file, mib), file.name());
  warn_of_doubt(cns, page, console);
  return print_page(cns, page, arguments, console);
}

CommandSpec decode_command() {
  Operand kind{"KIND", "The kind of page, named after the command that prints it"};
  for (const auto& entry : page_kinds) {
    kind.choices.emplace_back(entry.first);
  }
  return {
      .name = "decode",
      .summary = "Decode a saved Identify page, with no drive",
      .description =
          "The page may be binary, plain hex, or a dump by xxd, hexdump, od, nvme-cli, 'nvmecontrol identify -x -v' or 'smartctl -r ioctl,2'. If a dump groups bytes into words and does not show their byte order, nvmeext refuses it.",
      .operands = {kind, {"FILE", "The page, or - for standard input", Completes::file}},
      .formats = {"binary"},
      .examples = {{"Read a page from another machine", "nvmeext decode id-ctrl ctrl.bin"}},
      .run = run_decode};
}

}  // namespace

CommandGroup identify_commands() {
  const Option vendor{.name = "vendor-specific", .letter = 'V', .help = "Show the vendor's own bytes too"};
  return {
      "Identify",
      {page_command("id-ctrl", "Identify Controller (CNS 01h)", run_controller_page<Cns::controller>,
                    {vendor}, {"Save the page for later", "nvmeext id-ctrl /dev/nvme0 -o binary > ctrl.bin"}),
       page_command("nvm-id-ctrl", "The controller's NVM Command Set data (CNS 06h)",
                    run_controller_page<Cns::nvm_controller>, {},
                    {"See whether the drive can report its allocated blocks (RALBAS)",
                     "nvmeext nvm-id-ctrl /dev/nvme0"}),
       page_command(
           "id-ns", "Identify Namespace (CNS 00h, 11h)", run_namespace_page<Cns::active_namespace>,
           {namespace_option(),
            {.name = "allocated", .help = "Ask for CNS 11h, which works for a detached namespace too"},
            vendor},
           {"Look at a namespace that is not attached", "nvmeext id-ns /dev/nvme0 -n 2 --allocated"}),
       page_command("nvm-id-ns", "A namespace's NVM Command Set data (CNS 05h)",
                    run_namespace_page<Cns::nvm_namespace>, {namespace_option()},
                    {"See the allocation granularity, TLBAAG", "nvmeext nvm-id-ns /dev/nvme0n1"}),
       page_command("cmdset-ind-id-ns", "A namespace's data for any command set (CNS 08h)",
                    run_namespace_page<Cns::independent_namespace>, {namespace_option()},
                    {"See whether a namespace is ready", "nvmeext cmdset-ind-id-ns /dev/nvme0n1"}),
       page_command("ns-descs", "A namespace's identifiers (CNS 03h)",
                    run_namespace_page<Cns::namespace_descriptors>, {namespace_option()},
                    {"See a namespace's UUID, NGUID and EUI64", "nvmeext ns-descs /dev/nvme0n1"}),
       page_command("id-ns-granularity", "The sizes that suit a new namespace (CNS 16h)",
                    run_controller_page<Cns::namespace_granularity_list>, {},
                    {"See what create-ns rounds a size to", "nvmeext id-ns-granularity /dev/nvme0"}),
       page_command(
           "list-ns", "List active or allocated namespaces (CNS 02h, 10h)", run_list_ns,
           {{.name = "namespace-id", .letter = 'n', .value = "NSID", .help = "Start the list at this ID"},
            {.name = "all",
             .letter = 'a',
             .help = "Include namespaces that are not attached to this controller"}},
           {"List every namespace of the subsystem", "nvmeext list-ns /dev/nvme0 --all"}),
       page_command("list-ctrl", "List controllers (CNS 12h, 13h)", run_list_ctrl,
                    {{.name = "namespace-id",
                      .letter = 'n',
                      .value = "NSID",
                      .help = "List only the controllers that this namespace is attached to"},
                     {.name = "cntid", .letter = 'c', .value = "ID", .help = "Start the list at this ID"}},
                    {"See where namespace 2 is attached", "nvmeext list-ctrl /dev/nvme0 -n 2"}),
       decode_command()}};
}

}  // namespace nvmeext::cli
