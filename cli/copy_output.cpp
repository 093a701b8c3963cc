#include "copy_output.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/units.hpp"
#include "content_output.hpp"
#include "copy/describe.hpp"
#include "holdings_output.hpp"
#include "report/documents.hpp"

namespace nvmeext::cli {
namespace {

std::string share(std::uint64_t part, std::uint64_t whole) {
  return fmt::format("{:.1f}%",
                     whole == 0 ? 0 : 100 * static_cast<double>(part) / static_cast<double>(whole));
}

void print_table(const char* label, const PartitionTable& table, Console& console) {
  console.field(label,
                fmt::format("{}, {} sectors of {} bytes", table.kind, table.disk_sectors, table.sector_size));
  for (const auto& [number, sectors] : table.entries) {
    console.field(fmt::format("  part {}", number),
                  fmt::format("sectors {} to {}, {}", sectors.slba, sectors.slba + sectors.blocks - 1,
                              format_size(sectors.blocks * table.sector_size)));
  }
}

std::string small_holes_in_words(const FullPlan& plan) {
  if (const auto smallest = plan.smallest_free_hole_bytes) {
    const bool keeps_all = *smallest <= std::max(4096U, plan.source.block_size);
    return keeps_all ? "" : fmt::format("; holes under {} are written as zeros", format_size(*smallest));
  }
  return plan.zeroing == ZeroMethod::write_zeroes ? "; small holes are written as zeros" : "";
}

std::string zeroed_in_words(const FullReport& report) {
  const bool is_mixed = report.bytes_filled != 0 && report.bytes_filled < report.bytes_zeroed;
  return fmt::format(
      "{}, by {}{}", format_size(report.bytes_zeroed - (is_mixed ? report.bytes_filled : 0)),
      zeroing_in_words(to_string(report.plan.zeroing)),
      is_mixed ? fmt::format("; and {} of small holes, by written zeros", format_size(report.bytes_filled))
               : "");
}

void print_plan(const FullPlan& plan, Console& console) {
  print_source(plan, console);
  if (plan.mapped_bytes && plan.source.type != EndpointType::snapshot) {
    console.field("To read", fmt::format("{} ({})", format_size(*plan.mapped_bytes),
                                         share(*plan.mapped_bytes, *plan.source.size_bytes)));
  }
  console.field("Destination", describe(*plan.destination));
  print_holdings(plan.destination_contents, console);
  if (plan.table_before && plan.table_after) {
    print_table("Table before", *plan.table_before, console);
    print_table("Table after", *plan.table_after, console);
  }
  for (const std::string& change : plan.fit_changes) {
    console.field("To fit", change);
  }
  if (plan.zeroing != ZeroMethod::none) {
    console.field("Zeroing", zeroing_in_words(to_string(plan.zeroing)) + small_holes_in_words(plan));
  }
  if (plan.resumed_at_bytes != 0) {
    console.field("Resuming", "after the first " + format_size(plan.resumed_at_bytes));
  }
}

void print_summary(const FullReport& report, Console& console) {
  const std::uint64_t size = report.plan.source.size_bytes.value_or(0);
  const bool saved = report.bytes_read < size && report.plan.source.type != EndpointType::snapshot &&
                     report.plan.resumed_at_bytes == 0;
  if (report.plan.source.type != EndpointType::snapshot) {
    console.field("Read",
                  format_size(report.bytes_read) + " of " + format_size(size) +
                      (saved ? fmt::format(", which saved {}", share(size - report.bytes_read, size)) : ""));
  }
  console.field("Written", format_size(report.bytes_written));
  if (report.bytes_zeroed != 0) {
    console.field("Zeroed", zeroed_in_words(report));
  }
  if (report.plan.destination->type == EndpointType::snapshot ||
      (!report.snapshot_id.empty() && report.plan.source.type != EndpointType::snapshot)) {
    console.field("Snapshot ID", report.snapshot_id);
  }
  if (const auto& rounds = report.rounds) {
    console.field("Rounds", fmt::format("{}, which copied {} again", rounds->count,
                                        format_size(rounds->bytes_copied_again)));
    console.field("Pause", format_duration(rounds->pause_seconds));
  }
  if (report.equal == true) {
    console.field("Verified", "no difference in " + report.compared);
  }
  console.field("Time", format_duration(report.seconds));
  for (const std::string& note : report.notes) {
    console.field("Note", note);
  }
}

ExitCode report_unreadable(const FullReport& report, Console& console) {
  if (report.unreadable.empty()) {
    return ExitCode::done;
  }
  if (!console.json()) {
    console.warn(describe_unreadable(report));
  }
  return ExitCode::unreadable_blocks;
}

ExitCode report_difference(const DifferenceError& error, Console& console) {
  if (console.json()) {
    Json document = to_json(error.report());
    document["error"] = error_json(error);
    console.emit(document);
  }
  console.report(error);
  return ExitCode::differs;
}

}  // namespace

std::string zeroing_in_words(const std::string& method) {
  return method == "deallocate"     ? "deallocation"
         : method == "write-zeroes" ? "Write Zeroes"
                                    : "written zeros";
}

void print_source(const Plan& plan, Console& console) {
  console.field("Source", describe(plan.source));
  console.field("Method", fmt::format("{}: {}", to_string(plan.method), plan.method_reason));
  print_partitions(plan.partitions, console);
  if (plan.filesystem_free_bytes != 0) {
    console.field("Hint", fmt::format("--allocation filesystem would skip about {} of free space",
                                      format_size(plan.filesystem_free_bytes)));
  }
}

void ask_before_writing(AnyOptions& options, const Arguments& arguments, Console& console) {
  options.overwrite = true;
  options.on_full_plan = [&arguments, &console](const FullPlan& plan) {
    if (!console.json()) {
      print_plan(plan, console);
      console.flush();
    }
    if (plan.overwrites && !arguments.has("dry-run")) {
      console.confirm(
          "overwrite " + describe(*plan.destination) + holdings_in_brief(plan.destination_contents),
          arguments.has("yes"));
    }
  };
}

void reserve_streams(const std::string& source, const std::string& destination, Console& console) {
  if (source == "-" || source == "/dev/stdin") {
    console.reserve_stdin();
  }
  if (destination == "-" || console.is_stdout(destination)) {
    console.reserve_stdout();
  }
}

ExitCode report_copy(const std::function<FullReport()>& copy, Console& console) {
  FullReport report;
  try {
    report = copy();
  } catch (const DifferenceError& error) {
    return report_difference(error, console);
  }
  if (console.json()) {
    console.emit(to_json(report));
  } else if (report.dry_run) {
    console.line("This was a dry run; nothing was written.");
  } else {
    print_summary(report, console);
  }
  return report_unreadable(report, console);
}

ExitCode report_verification(const FullReport& report, Console& console) {
  if (!console.json()) {
    print_source(report.plan, console);
    if (report.plan.destination) {
      console.field("Destination", describe(*report.plan.destination));
    }
  }
  if (report.equal == false) {
    return report_difference(DifferenceError(report), console);
  }
  console.json() ? console.emit(to_json(report))
                 : console.field("Result", fmt::format("{} ({})",
                                                       report.equal ? "equal in " + report.compared
                                                                    : "every byte passes its checksum",
                                                       format_duration(report.seconds)));
  return report_unreadable(report, console);
}

}  // namespace nvmeext::cli
