#include "page_output.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "library_call.hpp"
#include "spec/decode.hpp"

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

void print_record(const Record& record, Console& console) {
  std::size_t key_width = 13;
  for (const Item& item : record) {
    key_width = item.shown.empty() ? key_width : std::clamp<std::size_t>(item.key.size(), key_width, 22);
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
      console.line(fmt::format("{:<{}} {:<30} {}", item.key, key_width,
                               item.meaning.empty() ? item.shown : item.shown + " (" + item.meaning + ")",
                               item.description));
      for (const std::string& detail : item.details) {
        console.line("      " + detail);
      }
    }
  }
}

}  // namespace

CommandSpec page_command(const std::string& name, const char* summary, std::vector<Option> options,
                         Example example) {
  return {.name = name,
          .summary = summary,
          .description = "JSON has nvme-cli's keys. -o binary saves one raw page, which decode reads back.",
          .operands = {device_operand()},
          .options = std::move(options),
          .formats = {"binary"},
          .examples = {std::move(example)},
          .run = run_page};
}

ExitCode run_page(const Arguments& arguments, Console& console) {
  const Answer answer = call_of(arguments, console).run();
  if (arguments.format() == "binary") {
    console.binary(bytes_of(answer.output));
  } else {
    console.json() ? console.emit(answer.document) : print_record(answer.record, console);
  }
  return ExitCode::done;
}

}  // namespace nvmeext::cli
