#include <nlohmann/json.hpp>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/overview.hpp>

#include "arguments.hpp"
#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "commands/families.hpp"
#include "console.hpp"
#include "nvme_cli.hpp"
#include "report/documents.hpp"

namespace nvmeext::cli {
namespace {

std::string drive_in_words(const Controller& controller) {
  return fmt::format("{} ({}, serial {})", controller.name(), controller.identity().mn,
                     controller.identity().sn);
}

std::string namespace_in_words(const Controller& controller, std::uint32_t nsid) {
  const bool active = classify_nsid(controller, nsid) == NsidState::active;
  try {
    const IdentifyNamespace space = parse_identify_namespace(
        controller.identify(active ? Cns::active_namespace : Cns::allocated_namespace, nsid));
    return fmt::format("namespace {} ({})", nsid, format_size(space.nsze * space.format().block_size));
  } catch (const Error&) {
    // A namespace of another command set has no such page.
    return fmt::format("namespace {}", nsid);
  }
}

std::vector<std::uint16_t> named_controllers(const Arguments& arguments, const Controller& controller) {
  const std::string text =
      arguments.text("controllers").value_or(std::to_string(controller.identity().cntlid));
  std::vector<std::uint16_t> cntlids;
  for (const std::string_view word : split(text, ',')) {
    cntlids.push_back(static_cast<std::uint16_t>(parse_number(trim(word), "--controllers", UINT16_MAX)));
  }
  return cntlids;
}

std::string controllers_in_words(const std::vector<std::uint16_t>& cntlids) {
  std::string text = cntlids.size() == 1 ? "controller" : "controllers";
  for (const std::uint16_t cntlid : cntlids) {
    text += fmt::format(" {}", cntlid);
  }
  return text;
}

ExitCode finish(const std::string& action, Json document, const Arguments& arguments, Console& console) {
  document["dry_run"] = arguments.has("dry-run");
  console.json() ? console.emit(document)
                 : console.line((arguments.has("dry-run") ? "Would " : "Done: ") + action);
  return ExitCode::done;
}

/// nvme-cli's --nsze-si or --ncap-si: bytes with a unit that counts in 1000s, and blocks without one.
void read_si(const Arguments& arguments, const std::string& option, std::optional<std::uint64_t>& size_bytes,
             std::optional<std::uint64_t>& blocks) {
  const auto text = arguments.text(option);
  if (text && (size_bytes || blocks)) {
    fail(ErrorKind::usage, "--{} and another option give the same size; give one of them", option);
  }
  if (text && to_number(*text)) {
    blocks = to_number(*text);
  } else if (text) {
    const bool bare_unit = std::string_view("kKmMgGtTpP").find(text->back()) != std::string_view::npos;
    size_bytes = parse_size(bare_unit ? *text + "B" : *text, "--" + option);
  }
}

NamespaceRequest read_request(const Arguments& arguments) {
  const auto block_size = arguments.size("block-size");
  if (block_size > UINT32_MAX) {
    fail(ErrorKind::usage, "--block-size is {}, which no format has", *block_size);
  }
  NamespaceRequest request{
      .size_bytes = arguments.size("size"),
      .nsze = arguments.number<std::uint64_t>("nsze"),
      .ncap = arguments.number<std::uint64_t>("ncap"),
      .block_size = block_size ? std::optional(static_cast<std::uint32_t>(*block_size)) : std::nullopt,
      .metadata_size = arguments.number<std::uint16_t>("metadata-size"),
      .flbas = arguments.number<std::uint8_t>("flbas"),
      .dps = arguments.number<std::uint8_t>("dps"),
      .nmic = arguments.number<std::uint8_t>("nmic").value_or(0),
      .anagrpid = arguments.number<std::uint32_t>("anagrp-id").value_or(0),
      .nvmsetid = arguments.number<std::uint16_t>("nvmset-id").value_or(0),
      .endgid = arguments.number<std::uint16_t>("endg-id").value_or(0),
      .lbstm = arguments.number<std::uint64_t>("lbstm").value_or(0)};
  read_si(arguments, "nsze-si", request.size_bytes, request.nsze);
  read_si(arguments, "ncap-si", request.capacity_bytes, request.ncap);
  return arguments.has("like") ? namespace_like({*arguments.text("like")}, request) : request;
}

ExitCode run_create(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const NamespaceRequest request = read_request(arguments);
  const NamespacePlan plan = plan_namespace(controller, request);
  const std::uint64_t size_bytes = plan.fields.nsze * plan.format.block_size;
  Json document = to_json(plan);
  document["requested_bytes"] = request.size_bytes.value_or(size_bytes);
  if (request.size_bytes.value_or(size_bytes) != size_bytes) {
    console.warn(fmt::format(
        "the size is rounded up from {} to {} bytes, to suit the blocks and the drive's granularity",
        *request.size_bytes, size_bytes));
  }
  std::string what = "a namespace";
  std::string node;
  if (!arguments.has("dry-run")) {
    const std::uint32_t nsid = create_namespace(controller, plan);
    what = fmt::format("namespace {}", nsid);
    try {
      node = arguments.has("attach") ? attach_namespace(controller, nsid) : "";
    } catch (const Error& error) {
      throw Error(ErrorKind::io, fmt::format("{} was created, but not attached: {}", what, error.what()),
                  error.errno_value(), error.status());
    }
    document.update({{"nsid", nsid}, {"attached", arguments.has("attach")}, {"node", node}});
  }
  return finish(
      fmt::format("create {} of {} ({} blocks of {} + {} bytes) on {}{}{}", what, format_size(size_bytes),
                  plan.fields.nsze, plan.format.block_size, plan.format.metadata_size,
                  drive_in_words(controller), arguments.has("attach") ? ", and attach it" : "",
                  node.empty() ? "" : " as " + node),
      document, arguments, console);
}

ExitCode run_delete(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const auto named = arguments.number<std::uint32_t>("namespace-id");
  const bool all = arguments.has("all");
  if (all && named.value_or(broadcast_nsid) != broadcast_nsid) {
    fail(ErrorKind::usage, "--all and --namespace-id {} contradict each other", *named);
  }
  const std::vector<std::uint32_t> nsids =
      all ? allocated_namespaces(controller) : std::vector{chosen_nsid(controller, named)};
  const auto remove = [&](bool dry_run) {
    all ? delete_all_namespaces(controller, dry_run) : delete_namespace(controller, nsids[0], dry_run);
  };
  remove(true);
  std::vector<std::string> victims;
  victims.reserve(nsids.size());
  for (const std::uint32_t nsid : nsids) {
    victims.push_back(namespace_in_words(controller, nsid));
  }
  const std::string action =
      fmt::format("delete {} of {}, with all data", victims.empty() ? "no namespace" : join(victims, ", "),
                  drive_in_words(controller));
  if (!arguments.has("dry-run")) {
    console.confirm(action, arguments.has("yes"));
    remove(false);
  }
  return finish(action, {{"nsids", nsids}}, arguments, console);
}

ExitCode run_attach(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint32_t nsid = chosen_nsid(controller, arguments.number<std::uint32_t>("namespace-id"));
  const std::vector<std::uint16_t> cntlids = named_controllers(arguments, controller);
  const std::string node = attach_namespace(controller, nsid, cntlids, arguments.has("dry-run"));
  return finish(fmt::format("attach namespace {} to {}{}", nsid, controllers_in_words(cntlids),
                            node.empty() ? "" : ", as " + node),
                {{"nsid", nsid}, {"cntlids", cntlids}, {"node", node}}, arguments, console);
}

ExitCode run_detach(const Arguments& arguments, Console& console) {
  const Controller controller = open_device(arguments);
  const std::uint32_t nsid = chosen_nsid(controller, arguments.number<std::uint32_t>("namespace-id"));
  const std::vector<std::uint16_t> cntlids = named_controllers(arguments, controller);
  detach_namespace(controller, nsid, cntlids, true);
  const std::string action = fmt::format("detach {} of {} from {}", namespace_in_words(controller, nsid),
                                         drive_in_words(controller), controllers_in_words(cntlids));
  if (!arguments.has("dry-run")) {
    console.confirm(action, arguments.has("yes"));
    detach_namespace(controller, nsid, cntlids);
  }
  return finish(action, {{"nsid", nsid}, {"cntlids", cntlids}}, arguments, console);
}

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
      .run = run_create};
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
        .run = run_delete},
       {.name = "attach-ns",
        .summary = "Attach a namespace to controllers",
        .description =
            "The command waits until Linux has a device node for the namespace. If the namespace is already attached, nothing changes.",
        .operands = {device_operand()},
        .options = attachment_options,
        .examples = {{"Attach namespace 2 to this controller", "nvmeext attach-ns /dev/nvme0 -n 2"}},
        .run = run_attach},
       {.name = "detach-ns",
        .summary = "Detach a namespace from controllers, keeping its data",
        .description =
            "nvmeext refuses to detach a namespace that is mounted or otherwise in use. The command waits until the device node is gone.",
        .operands = {device_operand()},
        .options = attachment_options,
        .examples = {{"Detach namespace 2 from this controller", "nvmeext detach-ns /dev/nvme0 -n 2"}},
        .run = run_detach}}};
}

}  // namespace nvmeext::cli
