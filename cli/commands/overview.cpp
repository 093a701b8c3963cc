#include <nlohmann/json.hpp>

#include <nvmeext/open.hpp>
#include <nvmeext/overview.hpp>

#include "arguments.hpp"
#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "commands/families.hpp"
#include "copy/describe.hpp"
#include "copy_output.hpp"
#include "operations/run.hpp"
#include "report/documents.hpp"
#include "snapshot_output.hpp"

namespace nvmeext::cli {
namespace {

std::string text(const Json& object, const char* key) {
  const Json& value = object.at(key);
  return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string size(const Json& object, const char* key) {
  return format_size(object.at(key).get<std::uint64_t>());
}

void print_subsystem(const Json& subsystem, Console& console) {
  console.heading(fmt::format("{}  {}, serial {}, firmware {}", text(subsystem, "name"),
                              text(subsystem, "model"), text(subsystem, "serial"),
                              text(subsystem, "firmware")));
  for (const Json& entry : subsystem.at("controllers")) {
    console.line(fmt::format("  {:<14} controller {}, {} {}, {}", text(entry, "node"), text(entry, "cntlid"),
                             text(entry, "transport"), text(entry, "address"), text(entry, "state")));
  }
  for (const Json& entry : subsystem.at("namespaces")) {
    console.line(fmt::format("  {:<14} namespace {}, {}, {}-byte blocks  {}", text(entry, "node"),
                             text(entry, "nsid"), size(entry, "size_bytes"), text(entry, "block_size"),
                             text(entry, "generic_node")));
    if (!entry.at("mountpoints").empty()) {
      console.line(fmt::format("  {:<14} mounted on {}", "", join(entry.at("mountpoints"), ", ")));
    }
    for (const Json& path : entry.at("paths")) {
      if (path.contains("ana_state")) {
        console.line(
            fmt::format("  {:<14} {} through {}", "", text(path, "ana_state"), text(path, "controller")));
      }
    }
  }
}

ExitCode run_list(const Arguments& /*arguments*/, Console& console) {
  const Json document = Json::parse(list_drives_json());
  if (console.json()) {
    console.emit(document);
  } else if (document.at("subsystems").empty()) {
    console.line("No NVMe drives.");
  } else {
    for (const Json& subsystem : document.at("subsystems")) {
      print_subsystem(subsystem, console);
    }
  }
  for (const Json& error : document.at("errors")) {
    console.warn(text(error, "message"));
  }
  return document.at("errors").empty() ? ExitCode::done : ExitCode::io_error;
}

std::string nsid_list(const Json& document, const char* key) {
  if (!document.contains(key)) {
    return "unknown";
  }
  std::vector<Range> ranges;
  for (const std::uint64_t nsid : document.at(key)) {
    append_merged(ranges, {nsid, nsid + 1});
  }
  std::vector<std::string> words;
  words.reserve(ranges.size());
  for (const Range range : ranges) {
    words.push_back(range.size() == 1 ? std::to_string(range.begin)
                                      : fmt::format("{}-{}", range.begin, range.end - 1));
  }
  return words.empty() ? "none" : join(words, ", ");
}

void print_namespace(const Json& space, Console& console) {
  console.line();
  console.heading(
      std::string(trim(fmt::format("Namespace {}  {}", text(space, "nsid"), text(space, "node")))));
  console.field("Size", fmt::format("{}, in blocks of {} + {} bytes{}", size(space, "size_bytes"),
                                    text(space, "block_size"), text(space, "metadata_size"),
                                    space.at("write_protected") == true ? ", write-protected" : ""));
  console.field("In use",
                size(space, "used_bytes") + (space.at("use_may_be_untracked") == true
                                                 ? " by NUSE, which equals NCAP and so may be untracked"
                                                 : " by NUSE"));
  console.field("Holes", (space.at("holes") == "unknown" ? "may read as zeros or as ones"
                                                         : "read as " + text(space, "holes")) +
                             (space.at("dulbe") == true ? "; DULBE is on, so reading one fails" : ""));
  if (space.contains("cannot_copy")) {
    console.field("Clone", text(space, "cannot_copy"));
    return;
  }
  const std::uint64_t granularity = space.at("granularity_blocks");
  console.field("Clone reads",
                space.at("method") == "scan" ? "everything, and drops the zeros (scan)"
                : granularity == 0
                    ? "allocated blocks only (lba-status), at an unreported granularity"
                    : fmt::format("allocated blocks only (lba-status), at a granularity of {}",
                                  format_size(granularity * space.at("block_size").get<std::uint64_t>())));
  console.field("Clone zeroes", "by " + zeroing_in_words(space.at("zeroing")));
}

void print_drive(const Json& drive, Console& console) {
  console.heading(text(drive, "name"));
  console.field("Drive", fmt::format("{}, serial {}, firmware {}", text(drive, "model"),
                                     text(drive, "serial"), text(drive, "firmware")));
  console.field("Controller", fmt::format("{}, NVMe {}", text(drive, "cntlid"), text(drive, "nvme_version")));
  const Json& reasons = drive.at("health").at("reasons");
  console.field("Health",
                text(drive.at("health"), "verdict") + (reasons.empty() ? "" : ": " + join(reasons, "; ")));
  const auto total = to_number(text(drive, "tnvmcap"));
  if (const auto free = to_number(text(drive, "unvmcap")); total.value_or(0) != 0 && free) {
    console.field("Capacity",
                  fmt::format("{}, of which {} is in no namespace", format_size(*total), format_size(*free)));
  }
  console.field("Allocation", drive.at("reports_allocated") == true ? "reported (Get LBA Status 02h)"
                                                                    : "not reported (no RALBAS)");
  console.field("Bad blocks", drive.at("reports_unrecoverable") == true
                                  ? "reported (Get LBA Status 10h and 11h)"
                                  : "not reported (no GLSS)");
  console.field("Namespaces",
                fmt::format("active: {}; allocated but detached: {}", nsid_list(drive, "active_nsids"),
                            nsid_list(drive, "detached_nsids")));
  if (drive.contains("sriov")) {
    const Json& sriov = drive.at("sriov");
    console.field("SR-IOV",
                  fmt::format("{} of {} VFs online; free: {} queues, {} interrupts",
                              text(sriov, "online_count"), text(sriov, "vf_count"),
                              text(sriov.at("queues"), "free"), text(sriov.at("interrupts"), "free")));
  }
  for (const auto& [label, key] :
       {std::pair{"Unsupported", "unsupported"}, std::pair{"Needs root", "needs_root"}}) {
    if (!drive.at(key).empty()) {
      console.field(label, join(drive.at(key), ", "));
    }
  }
  for (const Json& space : drive.at("namespaces")) {
    print_namespace(space, console);
  }
}

ExitCode run_info(const Arguments& arguments, Console& console) {
  const std::string& name = arguments.operand(0);
  if (const auto status = path_status(name); status && S_ISREG(status->st_mode)) {
    const FullSnapshotInfo info = inspect_snapshot(name);
    console.json() ? console.emit(to_json(info)) : print_snapshot(name, info, console);
  } else {
    const Json drive = Json::parse(
        describe_drive_json(open_controller(name), arguments.number<std::uint32_t>("namespace-id")));
    console.json() ? console.emit(drive) : print_drive(drive, console);
  }
  return ExitCode::done;
}

}  // namespace

CommandGroup overview_commands() {
  return {
      "Overview",
      {{.name = "list",
        .summary = "List the NVMe subsystems, controllers and namespaces",
        .description =
            "list reads sysfs, so it needs no root. For each namespace it shows where anything on it is mounted, and the ANA state of each path. If a controller is not live or does not answer Identify, list names it in a warning and exits with code 1.",
        .examples = {{"See which node is which namespace", "nvmeext list"}},
        .run = run_list},
       {.name = "info",
        .summary = "Say what a drive can do, or what a snapshot holds",
        .description =
            "For a drive, info shows its health, whether it reports its allocated blocks, and how a clone would read and zero it. It also shows which namespaces are active or detached, and which SR-IOV resources are free. If DEV is a controller, info describes its first 16 active namespaces.",
        .operands = {{"DEV", "A controller's or a namespace's node, emu:FILE, or a snapshot file",
                      Completes::device_or_file}},
        .options = {namespace_option()},
        .examples = {{"See whether a drive can report its allocated blocks", "nvmeext info /dev/nvme0n1"},
                     {"Describe a snapshot", "nvmeext info monday.snap"}},
        .run = run_info}}};
}

}  // namespace nvmeext::cli
