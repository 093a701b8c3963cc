#include <utility>

#include <nvmeext/spec/lba_status.hpp>

#include "commands/families.hpp"
#include "copy/describe.hpp"
#include "library_call.hpp"
#include "progress.hpp"

namespace nvmeext::cli {
namespace {

std::uint64_t whole(const Json& object, const char* key) { return object.at(key).get<std::uint64_t>(); }

std::string descriptor_line(const Json& found) {
  return fmt::format("{:>16} {:>12}  {}", whole(found, "slba"), whole(found, "blocks"),
                     found.at("meaning").get<std::string>());
}

ExitCode run_get_lba_status(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  ProgressDisplay display(arguments, console);
  call.show_progress = [&](const Progress& now) { return display.show(now); };
  bool first = true;
  call.set_callback("on_extent", [&](const Json& found) {
    if (std::exchange(first, false)) {
      console.json() ? console.begin_array("extents")
                     : console.heading(fmt::format("{:>16} {:>12}  status", "slba", "blocks"));
    }
    console.json() ? console.array_item(dump_json(found)) : console.line(descriptor_line(found));
    return true;
  });
  const Json document = call.run().document;
  if (!console.json()) {
    const bool allocated = static_cast<LbaAction>(whole(document, "action")) == LbaAction::allocated;
    console.line(fmt::format("{} blocks of {} bytes {}, in {} ranges", whole(document, "block_count"),
                             whole(document, "block_size"),
                             allocated ? "are allocated" : "may be unrecoverable",
                             whole(document, "extent_count")));
    return ExitCode::done;
  }
  if (first) {
    console.begin_array("extents");
  }
  console.emit(document);
  return ExitCode::done;
}

void print_log(const Json& log, Console& console) {
  const bool implied = log.contains("implied_elements");
  const Json& elements = log.at(implied ? "implied_elements" : "ns_elements");
  console.line(
      fmt::format("Generation {}: {}, in {}", whole(log, "lsgc"),
                  log.at("has_estimate").get<bool>()
                      ? fmt::format("about {} blocks may be unrecoverable", whole(log, "estulb"))
                      : "no estimate of the unrecoverable blocks",
                  implied ? "namespaces that the drive does not name"
                          : fmt::format("{} namespace{}", elements.size(), elements.size() == 1 ? "" : "s")));
  for (const Json& element : elements) {
    console.heading(fmt::format("Namespace {}: check {} with action {:#x}", whole(element, "neid"),
                                element.at("whole_namespace").get<bool>() ? "all of it" : "these ranges",
                                whole(element, "ratype")));
    for (const Json& extent : element.at("extents")) {
      console.line("  " + describe({Extent{whole(extent, "slba"), whole(extent, "blocks")}}));
    }
  }
}

ExitCode run_log(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  ProgressDisplay display(arguments, console);
  call.show_progress = [&](const Progress& now) { return display.show(now); };
  if (console.json()) {
    console.emit(call.run().document);
    return ExitCode::done;
  }
  call.set_callback("on_plan", [&](const Json& log) {
    print_log(log, console);
    return true;
  });
  std::uint64_t nsid = 0;
  call.set_callback("on_extent", [&](const Json& found) {
    if (std::exchange(nsid, whole(found, "nsid")) != whole(found, "nsid")) {
      console.heading(fmt::format("Found in namespace {}", nsid));
    }
    console.line(descriptor_line(found));
    return true;
  });
  const Json log = call.run().document;
  if (!arguments.has("follow")) {
    print_log(log, console);
  }
  return ExitCode::done;
}

ExitCode run_interval(const Arguments& arguments, Console& console) {
  const Json document = call_of(arguments, console).run().document;
  const std::uint64_t lsiri = whole(document, "lsiri");
  const std::uint64_t lsipi = whole(document, "lsipi");
  if (console.json()) {
    console.emit(document);
  } else {
    console.field("lsiri", fmt::format("{} ({} ms between notices, at least)", lsiri, lsiri * 100));
    console.field("lsipi",
                  fmt::format("{} ({} ms between readings of the log, at least)", lsipi, lsipi * 100));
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
             {.name = "wait", .help = "Poll until the drive reports blocks at risk"},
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
