#include <tuple>

#include "commands/families.hpp"
#include "device/vf_report.hpp"
#include "library_call.hpp"
#include "page_output.hpp"
#include "report/documents.hpp"
#include "signals.hpp"

namespace nvmeext::cli {
namespace {

ExitCode run_virt_mgmt(const Arguments& arguments, Console& console) {
  using Action = VirtualizationAction;
  Call call = call_of(arguments, console);
  if (!arguments.has("yes")) {
    call.set_callback("on_plan", [&](const Json& plan) {
      console.confirm(plan.at("action").get<std::string>(), !plan.contains("driver"));
      return true;
    });
  }
  const Json document = call.run().document;
  const auto number = [&](const char* key) { return document.at(key).get<unsigned>(); };
  const auto action = static_cast<Action>(number("act"));
  const bool counts = action == Action::assign || action == Action::primary_allocation;
  std::string text =
      counts ? fmt::format("Controller {}: {} {} asked for", number("cntlid"), number("nr"),
                           static_cast<ResourceType>(number("rt")) == ResourceType::queues ? "VQ" : "VI")
             : fmt::format("Controller {}: {}", number("cntlid"),
                           action == Action::online ? "online" : "offline");
  if (arguments.has("dry-run")) {
    text += "; this was a dry run";
  } else if (counts) {
    text +=
        fmt::format(", {} granted{}", number("nrm"),
                    action == Action::assign ? "" : ", from the next reset other than a Controller Reset");
  }
  console.json() ? console.emit(document) : console.line(text);
  return ExitCode::done;
}

void print_functions(const Json& functions, Console& console) {
  const auto or_dash = [](const std::string& text) { return text.empty() ? "-" : text; };
  std::vector<std::vector<std::string>> rows{
      {"VF", "PCI address", "Controller", "State", "Queues", "Interrupts", "Driver", "Namespaces"}};
  for (const Json& function : functions) {
    std::vector<std::string> nsids;
    for (const Json& nsid : function.at("nsids")) {
      nsids.push_back(nsid.dump());
    }
    rows.push_back({function.at("vf").dump(), or_dash(function.at("pci_address").get<std::string>()),
                    function.at("cntlid").dump(), function.at("online").get<bool>() ? "online" : "offline",
                    function.at("queues").dump(), function.at("interrupts").dump(),
                    or_dash(function.at("driver").get<std::string>()) +
                        (function.at("in_use").get<bool>() ? " (open)" : ""),
                    or_dash(join(nsids, ","))});
  }
  console.table(rows);
}

ExitCode run_vf_list(const Arguments& arguments, Console& console) {
  const Controller controller = call_of(arguments, console).controller();
  const VfList list = list_vfs(controller);
  if (console.json()) {
    console.emit(to_json(list));
    return ExitCode::done;
  }
  print_functions(to_json(list).at("vfs"), console);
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

ExitCode print_steps(const Json& document, const Arguments& arguments, Console& console) {
  if (console.json()) {
    console.emit(document);
    return ExitCode::done;
  }
  for (const Json& step : document.at("steps")) {
    console.line((arguments.has("dry-run") ? "Would " : "Done: ") + step.get<std::string>());
  }
  if (document.at("steps").empty()) {
    console.line("Nothing to do.");
  }
  print_functions(Json::array({document}), console);
  return ExitCode::done;
}

ExitCode run_provision(const Arguments& arguments, Console& console) {
  // The steps are quick, and half of them would be worse than all.
  catch_interrupts();
  return print_steps(call_of(arguments, console).run().document, arguments, console);
}

ExitCode run_release(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  call.set_callback("on_plan", [&](const Json& plan) {
    console.confirm(plan.at("action").get<std::string>(), arguments.has("yes"));
    catch_interrupts();
    return true;
  });
  return print_steps(call.run().document, arguments, console);
}

std::vector<CommandSpec> vf_commands() {
  const Option vf{.name = "vf", .value = "N", .help = "The Virtual Function Number, from 1"};
  const Option cntlid{.name = "cntlid",
                      .letter = 'c',
                      .value = "ID",
                      .help = "Name the secondary controller instead, as you must if it has no VF number"};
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
                   cntlid,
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
       .options = {vf, cntlid, dry_run_option(), yes_option()},
       .examples = {{"Undo a provisioning", "nvmeext vf release /dev/nvme0 --vf 1"}},
       .run = run_release}};
}

}  // namespace

CommandGroup virtualization_commands() {
  CommandGroup group{
      "Virtualization",
      {page_command("primary-ctrl-caps", "The primary controller's resource pools (CNS 14h)",
                    {{.name = "cntlid",
                      .letter = 'c',
                      .value = "ID",
                      .help = "The primary controller (default: this one)"}},
                    {"See the limits for a VF", "nvmeext primary-ctrl-caps /dev/nvme0"}),
       page_command(
           "list-secondary", "List the secondary controllers (CNS 15h)",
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
