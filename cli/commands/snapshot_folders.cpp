// list-snapshots and prune.
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "commands/families.hpp"
#include "library_call.hpp"
#include "progress.hpp"
#include "snapshot_output.hpp"

namespace nvmeext::cli {
namespace {

std::string file_name(const Json& entry, const char* key = "file") { return base_name(entry.at(key)); }

std::string state_of(const Json& snapshot) {
  if (const std::string broken = snapshot.at("broken"); !broken.empty()) {
    return "broken: " + broken;
  }
  std::uint64_t lost = 0;
  for (const Json& extent : snapshot.at("unreadable")) {
    lost += extent.at("blocks").get<std::uint64_t>() *
            snapshot.at("source").at("block_size").get<std::uint64_t>();
  }
  return lost == 0 ? "" : "lacks " + format_size(lost);
}

ExitCode run_list_snapshots(const Arguments& arguments, Console& console) {
  const Json document = call_of(arguments, console).run().document;
  if (console.json()) {
    console.emit(document);
    return ExitCode::done;
  }
  std::vector<std::vector<std::string>> rows{{"File", "Taken", "Size", "Source", "Parent", "Fault"}};
  for (const Json& snapshot : document.at("snapshots")) {
    const std::string parent = snapshot.at("parent");
    rows.push_back({file_name(snapshot), format_time(snapshot.at("created_unix_seconds")),
                    format_size(snapshot.at("file_bytes")), snapshot.at("source").at("name"),
                    parent.empty() ? "none" : parent, state_of(snapshot)});
  }
  rows.size() == 1 ? console.line("No snapshots.") : console.table(rows);
  for (const Json& damaged : document.at("damaged")) {
    console.warn(damaged.at("message").get<std::string>());
  }
  return ExitCode::done;
}

void print_fates(const Json& plan, Console& console) {
  std::vector<std::vector<std::string>> rows{{"File", "Taken", "Size", "Plan"}};
  for (const Json& entry : plan.at("snapshots")) {
    const std::string fate = entry.at("kept") == true ? "keep: " + join(entry.at("reasons"), ", ")
                             : entry.at("merged_into").get<std::string>().empty()
                                 ? "delete"
                                 : "delete, merge into " + file_name(entry, "merged_into");
    rows.push_back({file_name(entry), format_time(entry.at("created_unix_seconds")),
                    format_size(entry.at("file_bytes")), fate});
  }
  rows.size() == 1 ? console.line("No snapshots.") : console.table(rows);
  if (plan.at("room_bytes") != 0) {
    console.line(
        fmt::format("Merging needs up to about {} of free space.", format_size(plan.at("room_bytes"))));
  }
  console.flush();
}

std::string deleted_in_words(const Json& plan) {
  const std::uint64_t count = plan.at("deleted_count");
  return fmt::format("{} snapshot{}", count, count == 1 ? "" : "s");
}

ExitCode run_prune(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  ProgressDisplay progress(arguments, console);
  call.show_progress = [&](const Progress& now) { return progress.show(now); };
  call.set_callback("on_plan", [&](const Json& plan) {
    if (!console.json()) {
      print_fates(plan, console);
    }
    if (plan.at("dry_run") == false && plan.at("deleted_count") != 0) {
      console.confirm("delete " + deleted_in_words(plan), arguments.has("yes"));
    }
    return true;
  });
  const Json document = call.run().document;
  console.json() ? console.emit(document)
                 : console.line(arguments.has("dry-run") ? "This was a dry run; nothing was deleted."
                                                         : "Deleted " + deleted_in_words(document) + ".");
  return ExitCode::done;
}

Option keep_option(const std::string& period, const std::string& unit) {
  return {.name = "keep-" + period,
          .value = "N",
          .help = fmt::format("Keep the newest snapshot of each of the last N {} that have one", unit)};
}

}  // namespace

CommandSpec list_snapshots_command() {
  return {
      .name = "list-snapshots",
      .summary = "List the snapshots in a folder, oldest first",
      .description =
          "The list shows each snapshot's time, size, source and parent. It also shows which snapshots cannot "
          "be restored because their chain is broken, and which lack blocks that were unreadable.\n"
          "list-snapshots reads no data. To check the data, run verify --snapshot.",
      .operands = {{"FOLDER", "The folder; its subfolders are not searched", Completes::file}},
      .examples = {{"List the backups", "nvmeext list-snapshots /backups"}},
      .run = run_list_snapshots};
}

CommandSpec prune_command() {
  return {
      .name = "prune",
      .summary = "Delete snapshots, and keep the others restorable",
      .description =
          "Name the snapshots to delete, or name a folder and say which snapshots to keep. The --keep options "
          "count each source drive separately, use local time, and always keep the newest snapshot. prune shows "
          "its plan and asks before it deletes anything.\n"
          "A deleted snapshot is merged into its child, which keeps its name, ID and time. The merged file is "
          "read back and compared before it replaces the child. If prune is killed or the disk fills, every "
          "snapshot that it was to keep still restores.\n"
          "prune sees only the children that are in the same folder. It refuses to run while another nvmeext "
          "uses the folder's snapshots.",
      .operands = {{.name = "PATH",
                    .help = "Snapshots of one folder, or with a --keep option the folder",
                    .completes = Completes::file,
                    .repeatable = true}},
      .options = {{.name = "keep-last", .value = "N", .help = "Keep the N newest snapshots"},
                  keep_option("hourly", "hours"),
                  keep_option("daily", "days"),
                  keep_option("weekly", "weeks"),
                  keep_option("monthly", "months"),
                  dry_run_option(),
                  yes_option(),
                  progress_option()},
      .examples = {{"Delete one snapshot of a chain", "nvmeext prune /backups/tuesday.snap"},
                   {"Keep a week of daily snapshots and a year of monthly ones",
                    "nvmeext prune /backups --keep-daily 7 --keep-monthly 12"}},
      .run = run_prune};
}

}  // namespace nvmeext::cli
