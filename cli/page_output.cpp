#include "page_output.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace nvmeext::cli {
namespace {

void print_entries(const std::vector<Record>& entries, Console& console) {
  for (std::size_t i = 0; i < entries.size(); ++i) {
    std::string line = fmt::format("  {:>2}", i);
    for (const Item& item : entries[i]) {
      if (item.shown.empty()) {
        continue;
      }
      const std::string part = fmt::format("  {} {}{}", item.key, item.shown,
                                           item.meaning.empty() ? "" : " (" + item.meaning + ")");
      if (line.size() + part.size() > 100) {
        console.line(std::exchange(line, "    "));
      }
      line += part;
    }
    console.line(line);
  }
}

}  // namespace

CommandSpec page_command(const std::string& name, const char* summary, decltype(CommandSpec::run) run,
                         std::vector<Option> options, Example example) {
  return {.name = name,
          .summary = summary,
          .description = "JSON has nvme-cli's keys. -o binary saves one raw page, which decode reads back.",
          .operands = {device_operand()},
          .options = std::move(options),
          .formats = {"binary"},
          .examples = {std::move(example)},
          .run = run};
}

void print_record(const Record& record, Console& console) {
  if (console.json()) {
    console.emit(to_json(record));
    return;
  }
  for (const Item& item : record) {
    if (const auto* numbers = std::get_if<std::vector<std::uint64_t>>(&item.value)) {
      for (const std::uint64_t number : *numbers) {
        console.line(std::to_string(number));
      }
    } else if (const auto* entries = std::get_if<std::vector<Record>>(&item.value);
               entries != nullptr && !item.description.empty()) {
      console.heading(item.description);
      print_entries(*entries, console);
    } else if (!item.shown.empty()) {
      console.line(fmt::format("{:<13} {:<30} {}", item.key,
                               item.meaning.empty() ? item.shown : item.shown + " (" + item.meaning + ")",
                               item.description));
      for (const std::string& detail : item.details) {
        console.line("      " + detail);
      }
    }
  }
}

ExitCode print_page(Cns cns, Bytes page, const Arguments& arguments, Console& console,
                    const std::function<Record()>& whole) {
  if (arguments.format() == "binary") {
    console.binary(page);
    return ExitCode::done;
  }
  Record record = whole ? whole() : decode_page(cns, page);
  if (arguments.has("vendor-specific")) {
    record.push_back(vendor_specific_item(cns, page));
  }
  print_record(record, console);
  return ExitCode::done;
}

}  // namespace nvmeext::cli
