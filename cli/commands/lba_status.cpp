#include <nlohmann/json.hpp>

#include <chrono>

#include <nvmeext/device/lba_status.hpp>
#include <nvmeext/device/namespaces.hpp>

#include "base/fail.hpp"
#include "base/units.hpp"
#include "commands/families.hpp"
#include "copy/describe.hpp"
#include "nvme_cli.hpp"
#include "progress.hpp"
#include "report/documents.hpp"

namespace nvmeext::cli {
namespace {

LbaAction parse_action(const std::string& text) {
  for (const auto& [name, action] :
       {std::pair{"allocated", LbaAction::allocated}, std::pair{"scan", LbaAction::scan},
        std::pair{"tracked", LbaAction::tracked}}) {
    if (text == name || to_number(text) == static_cast<std::uint64_t>(action)) {
      return action;
    }
  }
  fail(ErrorKind::usage, "--action takes 0x02 (allocated), 0x10 (scan) or 0x11 (tracked), not '{}'", text);
}

Json descriptor_json(LbaAction action, const LbaStatusDescriptor& found) {
  return {{"slba", found.extent.slba},
          {"blocks", found.extent.blocks},
          {"status", found.status},
          {"meaning", describe_lba_status(action, found.status)}};
}

std::string descriptor_line(LbaAction action, const LbaStatusDescriptor& found) {
  return fmt::format("{:>16} {:>12}  {}", found.extent.slba, found.extent.blocks,
                     describe_lba_status(action, found.status));
}

auto progress_callback(ProgressDisplay& display, std::uint64_t block_size) {
  return [&display, block_size, start = std::chrono::steady_clock::now(), next = 0.0](
             std::uint64_t done, std::uint64_t total) mutable {
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (seconds < next && done != total) {
      return true;
    }
    next = seconds + 0.1;
    return display.show({"map", done * block_size, total * block_size, seconds});
  };
}

ExitCode run_get_lba_status(const Arguments& arguments, Console& console) {
  const LbaAction action = parse_action(*arguments.text("action"));
  const Extent range{arguments.number<std::uint64_t>("start-lba").value_or(0),
                     arguments.number<std::uint64_t>("range-len").value_or(0)};
  const Controller controller = open_device(arguments);
  const std::uint32_t nsid = chosen_nsid(controller, arguments.number<std::uint32_t>("namespace-id"));
  const std::uint32_t block_size =
      parse_identify_namespace(checked_identify(controller, Cns::active_namespace, nsid)).format().block_size;
  ProgressDisplay display(arguments, console);
  std::uint64_t count = 0;
  std::uint64_t blocks = 0;
  const auto visit = [&](const LbaStatusDescriptor& found) {
    if (count++ == 0) {
      console.json() ? console.begin_array("extents")
                     : console.heading(fmt::format("{:>16} {:>12}  status", "slba", "blocks"));
    }
    blocks += found.extent.blocks;
    console.json() ? console.array_item(dump_json(descriptor_json(action, found)))
                   : console.line(descriptor_line(action, found));
  };
  // MNDW is 0's based.
  const std::uint32_t mndw =
      std::min(arguments.number<std::uint32_t>("max-dw").value_or(UINT32_MAX), 1U << 20U);
  walk_lba_status_limited(controller, nsid, action, range, visit, progress_callback(display, block_size),
                          4 * (mndw + 1));
  if (!console.json()) {
    console.line(fmt::format("{} blocks of {} bytes {}, in {} ranges", blocks, block_size,
                             action == LbaAction::allocated ? "are allocated" : "may be unrecoverable",
                             count));
    return ExitCode::done;
  }
  if (count == 0) {
    console.begin_array("extents");
  }
  console.emit({{"nsid", nsid},
                {"action", static_cast<unsigned>(action)},
                {"block_size", block_size},
                {"extent_count", count},
                {"block_count", blocks}});
  return ExitCode::done;
}

/// Adds what the recommended commands find to the element's JSON.
void follow(const Controller& controller, const LbaStatusElement& element, ProgressDisplay& display,
            Json& entry, Console& console) {
  if (classify_nsid(controller, element.nsid) != NsidState::active) {
    console.warn(fmt::format(
        "namespace {} is not attached to this controller, so its ranges cannot be checked", element.nsid));
    return;
  }
  const auto action = static_cast<LbaAction>(element.ratype);
  entry["found"] = Json::array();
  const auto visit = [&](const LbaStatusDescriptor& found) {
    console.json() ? entry["found"].push_back(descriptor_json(action, found))
                   : console.line(descriptor_line(action, found));
  };
  follow_lba_status_element(
      controller, element, visit,
      progress_callback(
          display, parse_identify_namespace(checked_identify(controller, Cns::active_namespace, element.nsid))
                       .format()
                       .block_size));
}

ExitCode run_log(const Arguments& arguments, Console& console) {
  if (arguments.has("rae") && arguments.has("acknowledge")) {
    fail(ErrorKind::usage, "--rae and --acknowledge contradict each other");
  }
  const Controller controller = open_device(arguments);
  const LbaStatusLog log = read_lba_status_log(controller, !arguments.has("rae"));
  const std::vector<LbaStatusElement> elements = lba_status_recommendations(controller, log);
  ProgressDisplay display(arguments, console);
  Json document = to_json(log);
  const bool implied = log.elements.size() != elements.size();
  if (implied) {
    document["implied_elements"] = to_json(LbaStatusLog{.elements = elements}).at("ns_elements");
  }
  if (!console.json()) {
    console.line(fmt::format(
        "Generation {}: {}, in {}", log.lsgc,
        log.estulb == UINT32_MAX ? "no estimate of the unrecoverable blocks"
                                 : fmt::format("about {} blocks may be unrecoverable", log.estulb),
        implied ? "namespaces that the drive does not name"
                : fmt::format("{} namespace{}", elements.size(), elements.size() == 1 ? "" : "s")));
  }
  for (std::size_t i = 0; i < elements.size(); ++i) {
    const LbaStatusElement& element = elements[i];
    if (!console.json()) {
      console.heading(fmt::format("Namespace {}: check {} with action {:#x}", element.nsid,
                                  element.whole_namespace ? "all of it" : "these ranges", element.ratype));
      for (const Extent extent : element.extents) {
        console.line("  " + describe({extent}));
      }
    }
    if (arguments.has("follow")) {
      follow(controller, element, display, document[implied ? "implied_elements" : "ns_elements"][i],
             console);
    }
  }
  if (console.json()) {
    console.emit(document);
  }
  return ExitCode::done;
}

ExitCode run_interval(const Arguments& arguments, Console& console) {
  const auto lsiri = arguments.number<std::uint16_t>("lsiri");
  const auto lsipi = arguments.number<std::uint16_t>("lsipi");
  const Controller controller = open_device(arguments);
  LbaStatusIntervals now = get_lba_status_intervals(controller);
  if (lsiri || lsipi || arguments.has("save")) {
    const LbaStatusIntervals wanted{lsiri.value_or(now.lsiri), lsipi.value_or(now.lsipi)};
    now = set_lba_status_intervals(controller, wanted, arguments.has("save"));
    if (now.lsiri != wanted.lsiri || now.lsipi != wanted.lsipi) {
      console.warn(fmt::format("the drive has LSIRI {} and LSIPI {}, where {} and {} were asked for",
                               now.lsiri, now.lsipi, wanted.lsiri, wanted.lsipi));
    }
  }
  if (console.json()) {
    console.emit({{"lsiri", now.lsiri}, {"lsipi", now.lsipi}});
  } else {
    console.field("lsiri", fmt::format("{} ({} ms between notices, at least)", now.lsiri, now.lsiri * 100));
    console.field(
        "lsipi", fmt::format("{} ({} ms between readings of the log, at least)", now.lsipi, now.lsipi * 100));
  }
  return ExitCode::done;
}

}  // namespace

CommandGroup lba_status_commands() {
  return {
      "LBA status",
      {{.name = "get-lba-status",
        .summary = "List allocated or possibly unrecoverable blocks",
        .description =
            "nvmeext repeats Get LBA Status until it has covered the whole range. Action 0x10 makes the drive scan its medium, which is slow. Each command then covers at most 65,535 blocks, so that none runs into the admin timeout.",
        .operands = {device_operand()},
        .options =
            {{.name = "action",
              .letter = 'a',
              .value = "N",
              .help =
                  "What to list: 0x02 or allocated for the blocks that hold data; 0x10 or scan for the bad blocks that a scan finds; 0x11 or tracked for the bad blocks that the drive already knows",
              .required = true},
             namespace_option(),
             {.name = "start-lba", .letter = 's', .value = "LBA", .help = "The first block (default 0)"},
             {.name = "range-len",
              .letter = 'l',
              .value = "BLOCKS",
              .help = "The number of blocks, which may be above 65,535 (default: to the end)"},
             {.name = "max-dw",
              .letter = 'm',
              .value = "N",
              .help =
                  "The size of each reply in dwords, minus one (MNDW). Smaller replies take more commands, but give the same list"},
             progress_option()},
        .examples = {{"List the blocks that the drive knows to be at risk",
                      "nvmeext get-lba-status /dev/nvme0n1 --action 0x11"}},
        .run = run_get_lba_status},
       {.name = "lba-status-log",
        .summary = "Show where the drive recommends looking for bad blocks (log 0Eh)",
        .description =
            "If the log changes while nvmeext reads it, nvmeext reads it again. Reading the log clears the drive's notice, so that the next read can have new entries.\n"
            "A log that names no namespace, but has an estimate other than 0, recommends checking every attached namespace. With --follow, the drive then scans all of them.",
        .operands = {device_operand()},
        .options =
            {{.name = "follow", .help = "Send the Get LBA Status commands that the log recommends"},
             {.name = "rae",
              .letter = 'r',
              .help =
                  "Keep the notice pending. The drive then leaves the log unchanged until it is read without --rae"},
             {.name = "acknowledge", .help = "Clear the notice, which is the default"},
             progress_option()},
        .examples = {{"Find the blocks that the log points to",
                      "nvmeext lba-status-log /dev/nvme0 --follow"}},
        .run = run_log},
       {.name = "lba-status-interval",
        .summary = "Get or set how often the drive reports bad blocks (feature 15h)",
        .description =
            "The report interval (LSIRI) is the shortest time between the drive's notices. The poll interval (LSIPI) is the shortest time that the drive wants between reads of its log. The drive chooses the poll interval, and a host cannot change it.\n"
            "Both intervals are in units of 100 ms. The command prints the values that the drive has afterwards, which may differ from those that you asked for.",
        .operands = {device_operand()},
        .options =
            {{.name = "lsiri", .value = "N", .help = "Set the report interval"},
             {.name = "lsipi",
              .value = "N",
              .help =
                  "Send this poll interval. A host cannot change LSIPI, so expect the drive to keep its own value"},
             {.name = "save", .letter = 's', .help = "Keep the values across resets"}},
        .examples = {{"Allow at most one notice a minute",
                      "nvmeext lba-status-interval /dev/nvme0 --lsiri 600"}},
        .run = run_interval}}};
}

}  // namespace nvmeext::cli
