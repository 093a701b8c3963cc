#include <nlohmann/json.hpp>
#include <tuple>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "commands/families.hpp"
#include "device/vf_report.hpp"
#include "nvme_cli.hpp"
#include "page_output.hpp"
#include "report/documents.hpp"
#include "signals.hpp"

namespace nvmeext::cli {
namespace {

template <typename Enum>
Enum parse_choice(const char* option, const std::string& text,
                  std::initializer_list<std::pair<const char*, Enum>> choices) {
  std::vector<std::string> names;
  for (const auto& [name, value] : choices) {
    if (lower_case(text) == name || to_number(text) == static_cast<std::uint64_t>(value)) {
      return value;
    }
    names.push_back(fmt::format("{} ({})", name, static_cast<unsigned>(value)));
  }
  fail(ErrorKind::usage, "{} takes one of {}; not '{}'", option, join(names, ", "), text);
}

ExitCode run_capabilities(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint16_t cntlid =
      arguments.number<std::uint16_t>("cntlid").value_or(controller.identity().cntlid);
  return print_page(Cns::primary_controller_capabilities,
                    controller.identify(Cns::primary_controller_capabilities, 0, cntlid), arguments, console);
}

ExitCode run_secondaries(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint16_t least = arguments.number<std::uint16_t>("cntid").value_or(0);
  if (arguments.format() == "binary") {
    console.binary(controller.identify(Cns::secondary_controller_list, 0, least));
    return ExitCode::done;
  }
  std::vector<std::uint8_t> entries = secondary_list_entries(controller, least);
  const std::size_t most = arguments.number<std::uint32_t>("num-entries").value_or(UINT32_MAX);
  entries.resize(32 * std::min(entries.size() / 32, most));
  print_record(secondary_list_record(entries), console);
  return ExitCode::done;
}

ExitCode run_virt_mgmt(const Arguments& arguments, Console& console) {
  using Action = VirtualizationAction;
  const auto action = parse_choice<Action>("--act", *arguments.text("act"),
                                           {{"primary", Action::primary_allocation},
                                            {"offline", Action::offline},
                                            {"assign", Action::assign},
                                            {"online", Action::online}});
  const auto type =
      parse_choice<ResourceType>("--rt", arguments.text("rt").value_or("vq"),
                                 {{"vq", ResourceType::queues}, {"vi", ResourceType::interrupts}});
  const bool counts = action == Action::assign || action == Action::primary_allocation;
  if (counts ? !arguments.has("nr") : arguments.number<std::uint16_t>("nr").value_or(0) != 0) {
    fail(ErrorKind::usage,
         "--nr is required for the actions assign and primary, and not allowed for the others");
  }
  if (action != Action::primary_allocation && !arguments.has("cntlid")) {
    fail(ErrorKind::usage, "--cntlid is missing: it names the secondary controller");
  }
  const std::uint16_t asked = arguments.number<std::uint16_t>("nr").value_or(0);
  const Controller controller = open_device(arguments);
  const std::uint16_t cntlid =
      arguments.number<std::uint16_t>("cntlid").value_or(controller.identity().cntlid);
  for (const VirtualFunction& function :
       action == Action::offline ? list_vfs(controller).functions : std::vector<VirtualFunction>()) {
    if (function.secondary.cntlid == cntlid && function.secondary.online && !function.driver.empty() &&
        !arguments.has("dry-run")) {
      console.confirm(
          fmt::format("take VF {} away from its driver, {}", function.secondary.vf, function.driver),
          arguments.has("yes"));
    }
  }
  Json document{{"cntlid", cntlid},
                {"act", static_cast<unsigned>(action)},
                {"rt", static_cast<unsigned>(type)},
                {"nr", asked},
                {"dry_run", arguments.has("dry-run")}};
  std::string text =
      counts ? fmt::format("Controller {}: {} {} asked for", cntlid, asked,
                           type == ResourceType::queues ? "VQ" : "VI")
             : fmt::format("Controller {}: {}", cntlid, action == Action::online ? "online" : "offline");
  if (arguments.has("dry-run")) {
    text += "; this was a dry run";
  } else {
    const std::uint16_t granted = manage_virtualization(controller, action, cntlid, type, asked);
    document["nrm"] = granted;
    text += counts
                ? fmt::format(
                      ", {} granted{}", granted,
                      action == Action::assign ? "" : ", from the next reset other than a Controller Reset")
                : "";
  }
  console.json() ? console.emit(document) : console.line(text);
  return ExitCode::done;
}

void print_functions(const std::vector<VirtualFunction>& functions, Console& console) {
  const auto or_dash = [](const std::string& text) { return text.empty() ? "-" : text; };
  std::vector<std::vector<std::string>> rows{
      {"VF", "PCI address", "Controller", "State", "Queues", "Interrupts", "Driver", "Namespaces"}};
  for (const auto& [secondary, address, driver, in_use, nsids] : functions) {
    std::vector<std::string> names;
    names.reserve(nsids.size());
    for (const std::uint32_t nsid : nsids) {
      names.push_back(std::to_string(nsid));
    }
    rows.push_back({std::to_string(secondary.vf), or_dash(address), std::to_string(secondary.cntlid),
                    secondary.online ? "online" : "offline", std::to_string(secondary.queues),
                    std::to_string(secondary.interrupts), or_dash(driver) + (in_use ? " (open)" : ""),
                    or_dash(join(names, ","))});
  }
  console.table(rows);
}

ExitCode run_vf_list(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const VfList list = list_vfs(controller);
  if (console.json()) {
    console.emit(to_json(list));
    return ExitCode::done;
  }
  print_functions(list.functions, console);
  for (const auto& [label, type, pool] :
       {std::tuple{"Queues", ResourceType::queues, list.primary.queues},
        std::tuple{"Interrupts", ResourceType::interrupts, list.primary.interrupts}}) {
    console.field(label, pool.flexible ? fmt::format("{} of {} free; a VF takes {} at most", pool.free(),
                                                     pool.total, pool.most_per_secondary)
                                       : "fixed");
    if (pool.flexible && pool.primary != 0) {
      console.field("", primary_advice(controller, type, pool));
    }
  }
  return ExitCode::done;
}

ExitCode print_steps(const std::vector<std::string>& steps, const Controller& controller, std::uint16_t vf,
                     const Arguments& arguments, Console& console) {
  std::vector<VirtualFunction> functions = list_vfs(controller).functions;
  std::erase_if(functions, [&](const VirtualFunction& function) { return function.secondary.vf != vf; });
  if (console.json()) {
    Json document = to_json(functions.at(0));
    document.update({{"steps", steps}, {"dry_run", arguments.has("dry-run")}});
    console.emit(document);
    return ExitCode::done;
  }
  for (const std::string& step : steps) {
    console.line((arguments.has("dry-run") ? "Would " : "Done: ") + step);
  }
  if (steps.empty()) {
    console.line("Nothing to do.");
  }
  print_functions(functions, console);
  return ExitCode::done;
}

ExitCode run_provision(const Arguments& arguments, Console& console) {
  const VfRequest request{*arguments.number<std::uint16_t>("vf"), *arguments.number<std::uint16_t>("queues"),
                          *arguments.number<std::uint16_t>("interrupts"),
                          arguments.number<std::uint32_t>("namespace-id"),
                          arguments.text("bind").value_or("")};
  const Controller controller = open_device(arguments);
  // The steps are quick, and half of them would be worse than all.
  catch_interrupts();
  return print_steps(provision_vf(controller, request, arguments.has("dry-run")), controller, request.vf,
                     arguments, console);
}

ExitCode run_release(const Arguments& arguments, Console& console) {
  const std::uint16_t vf = *arguments.number<std::uint16_t>("vf");
  const Controller controller = open_device(arguments);
  std::vector<std::string> steps = release_vf(controller, vf, true);
  if (!arguments.has("dry-run") && !steps.empty()) {
    console.confirm(fmt::format("release VF {} of {} (serial {}): {}", vf, controller.identity().mn,
                                controller.identity().sn, join(steps, "; ")),
                    arguments.has("yes"));
    catch_interrupts();
    steps = release_vf(controller, vf);
  }
  return print_steps(steps, controller, vf, arguments, console);
}

std::vector<CommandSpec> vf_commands() {
  const Option vf{
      .name = "vf", .value = "N", .help = "The Virtual Function Number, from 1", .required = true};
  return {
      {.name = "vf list",
       .summary = "List the virtual functions, and what is left to assign",
       .description =
           "The list matches each secondary controller of the drive with its PCI function and driver in Linux.",
       .operands = {device_operand()},
       .examples = {{"See which VF has which namespace", "nvmeext vf list /dev/nvme0"}},
       .run = run_vf_list},
      {.name = "vf provision",
       .summary = "Bring a virtual function online, with resources and a namespace",
       .description =
           "nvmeext checks the drive's limits, enables the functions, assigns the resources, resets the function, brings it online, attaches the namespace and binds the driver. It skips the steps that are already done. If a step fails, it undoes the earlier ones.\n"
           "nvmeext enables all functions at once, because changing sriov_numvfs later would take every function down. It refuses if too few functions are enabled and one of them is in use.",
       .operands = {device_operand()},
       .options = {vf,
                   {.name = "queues",
                    .value = "N",
                    .help = "The number of queues, including the admin queue; at least 2",
                    .required = true},
                   {.name = "interrupts",
                    .value = "N",
                    .help = "The number of interrupts; at least 1",
                    .required = true},
                   {.name = "namespace-id",
                    .letter = 'n',
                    .value = "NSID",
                    .help = "Attach this namespace to the function"},
                   {.name = "bind",
                    .value = "DRIVER",
                    .help = "Bind the function to this driver",
                    .choices = {"nvme", "vfio-pci"}},
                   dry_run_option(),
                   yes_option()},
       .examples =
           {{"Prepare VF 1 for a virtual machine",
             "nvmeext vf provision /dev/nvme0 --vf 1 --queues 4 --interrupts 2 -n 2 --bind vfio-pci"}},
       .run = run_provision},
      {.name = "vf release",
       .summary = "Take a virtual function offline, and free its resources",
       .description =
           "nvmeext unbinds the driver, detaches the namespaces and takes the function offline. When you release the last function, it disables all functions. It refuses to release a function that is in use. No data is deleted.",
       .operands = {device_operand()},
       .options = {vf, dry_run_option(), yes_option()},
       .examples = {{"Undo a provisioning", "nvmeext vf release /dev/nvme0 --vf 1"}},
       .run = run_release}};
}

}  // namespace

CommandGroup virtualization_commands() {
  CommandGroup group{
      "Virtualization",
      {page_command("primary-ctrl-caps", "The primary controller's resource pools (CNS 14h)",
                    run_capabilities,
                    {{.name = "cntlid",
                      .letter = 'c',
                      .value = "ID",
                      .help = "The primary controller (default: this one)"}},
                    {"See the limits for a VF", "nvmeext primary-ctrl-caps /dev/nvme0"}),
       page_command(
           "list-secondary", "List the secondary controllers (CNS 15h)", run_secondaries,
           {{.name = "cntid", .letter = 'c', .value = "ID", .help = "Start the list at this ID"},
            {.name = "num-entries", .letter = 'e', .value = "N", .help = "List at most this many"}},
           {"See each secondary controller's state and resources", "nvmeext list-secondary /dev/nvme0"}),
       {.name = "virt-mgmt",
        .summary = "Send one Virtualization Management command",
        .description =
            "The drive may grant a different number of resources than you asked for, so both numbers are shown. To set up a virtual function in one step, use 'vf provision'.",
        .operands = {device_operand()},
        .options = {{.name = "act",
                     .letter = 'a',
                     .value = "ACTION",
                     .help = "primary or 1, offline or 7, assign or 8, online or 9",
                     .required = true},
                    {.name = "cntlid", .letter = 'c', .value = "ID", .help = "The controller to act on"},
                    {.name = "rt",
                     .letter = 'r',
                     .value = "TYPE",
                     .help = "vq or 0 for queues (the default), vi or 1 for interrupts"},
                    {.name = "nr", .letter = 'n', .value = "N", .help = "How many resources"},
                    dry_run_option(),
                    yes_option()},
        .examples = {{"Give controller 1 two interrupts",
                      "nvmeext virt-mgmt /dev/nvme0 --cntlid 1 --act assign --rt vi --nr 2"}},
        .run = run_virt_mgmt}}};
  for (CommandSpec& command : vf_commands()) {
    group.commands.push_back(std::move(command));
  }
  return group;
}

}  // namespace nvmeext::cli
