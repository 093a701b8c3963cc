#include <map>
#include <nlohmann/json.hpp>

#include "commands/families.hpp"
#include "copy_options.hpp"
#include "library_call.hpp"
#include "owner_output.hpp"
#include "progress.hpp"

namespace nvmeext::cli {
namespace {

/// The display must outlive the call.
Call call_with_display(const Arguments& arguments, Console& console, ProgressDisplay& display) {
  Call call = call_of(arguments, console);
  ReadOptions shown;
  display.attach(shown);
  call.show_progress = shown.on_progress;
  call.set_callback("on_warning", [warn = shown.on_warning](const Json& warning) {
    warn(warning.at("message").get<std::string>());
    return true;
  });
  return call;
}

void print_bad_extents(const Json& extents, const char* title, Console& console) {
  if (!extents.empty()) {
    console.heading(title);
  }
  for (const Json& extent : extents) {
    console.line("  " + lba_text(extent));
    print_owners(extent, console);
  }
}

ExitCode run_scan(const Arguments& arguments, Console& console) {
  ProgressDisplay display(arguments, console);
  Call call = call_with_display(arguments, console, display);
  for (const OptionSpec& spec : option_table()) {
    for (const std::string& text :
         (spec.operations & operation::map) != 0 ? arguments.texts(spec.flag) : std::vector<std::string>()) {
      call.set(spec.key, spec.is_switch() ? "true" : text);
    }
  }
  const Answer answer = call.run();
  const Json& found = answer.document;
  if (console.json()) {
    console.emit(found);
  } else if (arguments.format() == "ddrescue") {
    console.raw(answer.output);
  } else {
    console.field("Scanned",
                  fmt::format("{} of {}, in {}{}", format_size(found.at("scanned_bytes")),
                              format_size(found.at("size_bytes")), format_duration(found.at("seconds")),
                              found.at("used_verify") == true ? ", with NVMe Verify" : ""));
    print_bad_extents(found.at("unreadable"), "Unreadable", console);
    print_bad_extents(found.at("at_risk"), "At risk, but still readable", console);
    if (found.at("unreadable").empty() && found.at("at_risk").empty()) {
      console.line("No bad blocks.");
    }
  }
  return answer.shortfall ? ExitCode::unreadable_blocks : ExitCode::done;
}

void print_repair_plan(const Json& plan, Console& console) {
  static const std::map<std::string, const char*> words{
      {"rewrite", "write it again"},
      {"zeros", "write zeros"},
      {"backup", "take it from the backup"},
      {"older", "take the backup's block, which may be OLDER"},
      {"leave", "leave it"}};
  console.heading("Plan for " + plan.at("destination").at("name").get<std::string>());
  for (const Json& step : plan.at("steps")) {
    console.line(fmt::format("  {}: {} ({})", lba_text(step), words.at(step.at("action")),
                             step.at("reason").get<std::string>()));
    print_owners(step, console);
  }
}

ExitCode run_repair(const Arguments& arguments, Console& console) {
  ProgressDisplay display(arguments, console);
  Call call = call_with_display(arguments, console, display);
  bool has_shown_plan = false;
  call.set_callback("on_plan", [&](const Json& plan) {
    if (!console.json()) {
      print_repair_plan(plan, console);
      has_shown_plan = true;
    }
    console.confirm(
        fmt::format("write {} of the blocks of {}", plan.at("repaired_blocks").dump(), arguments.operand(0)),
        arguments.has("yes"));
    return true;
  });
  const Answer answer = call.run();
  const Json& result = answer.document;
  if (console.json()) {
    console.emit(result);
  } else if (result.at("steps").empty()) {
    console.line("No bad blocks.");
  } else {
    if (!has_shown_plan) {
      print_repair_plan(result, console);
    }
    console.line(fmt::format("Blocks {}: {}",
                             arguments.has("dry-run") ? "to repair" : "repaired and read back",
                             result.at("repaired_blocks").dump()));
    if (has_shown_plan) {
      print_bad_extents(result.at("unreadable"), "Not repaired", console);
      print_bad_extents(result.at("at_risk"), "Still at risk", console);
    }
  }
  return answer.shortfall ? ExitCode::unreadable_blocks : ExitCode::done;
}

}  // namespace

CommandSpec scan_command() {
  return {
      .name = "scan",
      .summary = "Find bad blocks, and name the files that they belong to",
      .description =
          "scan reads the blocks that hold data, or has an NVMe drive verify them, and goes on past errors. It also checks the blocks that the drive lists as at risk, or names in its logs. It writes nothing, and works on a drive that is in use. The exit code is 6 if a block is unreadable.\n"
          "Each bad range gets its owner: the partition and volume, and then a file, metadata or free space. scan names the files of ext2, ext3, ext4, NTFS, FAT and exFAT. It names those of XFS and Btrfs while they are mounted.",
      .operands = {{"SRC", "A namespace, a partition, another block device, a file, an NBD URI or emu:FILE",
                    Completes::device_or_file}},
      .options = options_of(operation::map),
      .formats = {"ddrescue"},
      .examples = {{"Check a drive without slowing it much", "nvmeext scan /dev/nvme0n1 --rate-limit 100M"},
                   {"Write a mapfile for ddrescue", "nvmeext scan /dev/nvme0n1 -o ddrescue > bad.map"}},
      .run = run_scan};
}

CommandSpec repair_command() {
  return {
      .name = "repair",
      .summary = "Rewrite bad blocks, from a backup where they are lost",
      .description =
          "repair scans DST, shows its plan, and asks. A block that is at risk but readable is written again with its own content. An unreadable block in free space gets zeros. An unreadable block in use comes from BACKUP, but only if the file is on ext2, ext3 or ext4, and has not changed since the backup. Every other block is left as it is, and the exit code is 6.\n"
          "DST must not be mounted. repair flushes what it has written, reads it back, and asks the drive again. It refuses a backup of another disk.",
      .operands = {{"DST", "A namespace, a partition, another block device, a rescued image or emu:FILE",
                    Completes::device_or_file},
                   {.name = "BACKUP",
                    .help = "A snapshot, an image or a drive that holds an earlier copy of DST",
                    .completes = Completes::device_or_file,
                    .optional = true}},
      .options =
          {{.name = "accept-older",
            .help =
                "Take the backup's block even where it may be out of date; the damage then shows no error"},
           {.name = "salvage-map",
            .value = "FILE",
            .help =
                "DST is a rescued copy: fill the blocks that this ddrescue mapfile lists as lost, and scan nothing",
            .completes = Completes::file},
           {.name = "from",
            .value = "FORMAT",
            .help = "The format of BACKUP",
            .choices = endpoint_formats(false)},
           {.name = "to", .value = "FORMAT", .help = "The format of DST", .choices = endpoint_formats(true)},
           parent_option("The parent of BACKUP, if that snapshot has moved"),
           {.name = "namespace-id",
            .letter = 'n',
            .value = "NSID",
            .help = "The backup's namespace, if BACKUP is a controller"},
           {.name = "destination-namespace-id",
            .letter = 'N',
            .value = "NSID",
            .help = "The namespace to repair, if DST is a controller"},
           {.name = "rate-limit", .value = "SIZE", .help = "Scan at most this much in a second"},
           yes_option(),
           dry_run_option(),
           progress_option()},
      .examples = {{"See what a snapshot can repair", "nvmeext repair /dev/nvme0n1 monday.snap --dry-run"},
                   {"Fill the gaps of a rescued image",
                    "nvmeext repair rescued.img monday.snap --salvage-map lost.map"}},
      .run = run_repair};
}

}  // namespace nvmeext::cli
