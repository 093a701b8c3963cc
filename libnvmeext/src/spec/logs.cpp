// Base Specification: Error Information (01h), SMART / Health Information (02h) and Device Self-test (06h).
#include "spec/logs.hpp"

#include <algorithm>
#include <array>

#include "base/fail.hpp"
#include "base/hex_dump.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "spec/decode_fields.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

constexpr std::uint32_t error_entry_bytes = 64;
constexpr std::uint32_t self_test_result_bytes = 28;
constexpr std::uint32_t self_test_log_bytes = 4 + 20 * self_test_result_bytes;
constexpr std::uint8_t unused_result = 0xf;

constexpr BitField critical_warning_bits[] = {
    {0, 0, "ASCBT", "Spare capacity is below its threshold"},
    {1, 1, "TTC", "A temperature is beyond a threshold"},
    {2, 2, "NDR", "Reliability is degraded"},
    {3, 3, "AMRO", "The medium is read-only"},
    {4, 4, "VMBF", "The backup of volatile memory has failed"},
    {5, 5, "PMRRO", "The Persistent Memory Region is read-only"},
};

constexpr Field smart_fields[] = {
    flags("critical_warning", 0, 1, "Critical Warning", critical_warning_bits),
    number("temperature", 1, 2, "Composite Temperature", Unit::kelvin),
    number("avail_spare", 3, 1, "Available Spare, in percent"),
    number("spare_thresh", 4, 1, "Available Spare Threshold, in percent"),
    number("percent_used", 5, 1, "Percentage Used of the rated endurance"),
    flags("endurance_grp_critical_warning_summary", 6, 1, "Endurance Group warnings"),
    number("data_units_read", 32, 16, "Data Units Read"),
    number("data_units_written", 48, 16, "Data Units Written"),
    number("host_read_commands", 64, 16, "Host Read Commands"),
    number("host_write_commands", 80, 16, "Host Write Commands"),
    number("controller_busy_time", 96, 16, "Controller Busy Time", Unit::minutes),
    number("power_cycles", 112, 16, "Power Cycles"),
    number("power_on_hours", 128, 16, "Power On Hours"),
    number("unsafe_shutdowns", 144, 16, "Unexpected Power Losses"),
    number("media_errors", 160, 16, "Media and Data Integrity Errors"),
    number("num_err_log_entries", 176, 16, "Error Log Entries, with rejected commands"),
    number("warning_temp_time", 192, 4, "Time above the warning temperature", Unit::minutes),
    number("critical_comp_time", 196, 4, "Time above the critical temperature", Unit::minutes),
    number("temperature_sensor_1", 200, 2, "Temperature Sensor 1", Unit::kelvin),
    number("temperature_sensor_2", 202, 2, "Temperature Sensor 2", Unit::kelvin),
    number("temperature_sensor_3", 204, 2, "Temperature Sensor 3", Unit::kelvin),
    number("temperature_sensor_4", 206, 2, "Temperature Sensor 4", Unit::kelvin),
    number("temperature_sensor_5", 208, 2, "Temperature Sensor 5", Unit::kelvin),
    number("temperature_sensor_6", 210, 2, "Temperature Sensor 6", Unit::kelvin),
    number("temperature_sensor_7", 212, 2, "Temperature Sensor 7", Unit::kelvin),
    number("temperature_sensor_8", 214, 2, "Temperature Sensor 8", Unit::kelvin),
    number("thm_temp1_trans_count", 216, 4, "Transitions to light throttling"),
    number("thm_temp2_trans_count", 220, 4, "Transitions to heavy throttling"),
    number("thm_temp1_total_time", 224, 4, "Time in light throttling", Unit::seconds),
    number("thm_temp2_total_time", 228, 4, "Time in heavy throttling", Unit::seconds),
};

constexpr Field error_fields[] = {
    number("error_count", 0, 8, "Error Count"),
    number("sqid", 8, 2, "Submission Queue ID"),
    flags("cmdid", 10, 2, "Command ID"),
    part("status_field", 12, 15, 1, "Status"),
    part("phase_tag", 12, 0, 0, "Phase Tag"),
    flags("parm_error_location", 14, 2, "Parameter Error Location"),
    number("lba", 16, 8, "LBA"),
    number("nsid", 24, 4, "Namespace"),
    number("vs", 28, 1, "Vendor Specific Information Available"),
    number("trtype", 29, 1, "Transport Type"),
    flags("cs", 32, 8, "Command Specific Information"),
    flags("trtype_spec_info", 40, 2, "Transport Type Specific Information"),
};

constexpr Field self_test_state_fields[] = {
    part("Current Device Self-Test Operation", 0, 3, 0, ""),
    part("Current Device Self-Test Completion", 0, 14, 8, ""),
};

constexpr Field self_test_result_fields[] = {
    part("Self test result", 0, 3, 0, ""), part("Self test code", 0, 7, 4, ""),
    number("Segment number", 1, 1, ""),    flags("Valid Diagnostic Information", 2, 1, ""),
    number("Power on hours", 4, 8, ""),    flags("Vendor Specific", 26, 2, ""),
};

/// In the order of their bits in Valid Diagnostic Information.
constexpr Field self_test_diagnostic_fields[] = {
    number("Namespace Identifier", 12, 4, ""),
    number("Failing LBA", 16, 8, ""),
    flags("Status Code Type", 24, 1, ""),
    flags("Status Code", 25, 1, ""),
};

std::uint64_t saturated_count(Bytes page, std::size_t offset) {
  return is_zero(slice(page, offset + 8, 8)) ? load_le<std::uint64_t>(page, offset) : UINT64_MAX;
}

Status logged_status(Bytes entry) {
  return {static_cast<std::uint16_t>(load_le<std::uint16_t>(entry, 12) >> 1U)};
}

Record decode_smart_log(Bytes page, LogView /*view*/) {
  constexpr std::uint64_t data_unit_bytes = 512'000;
  Record record = decode_fields(smart_fields, page);
  // A sensor that the drive lacks reads 0.
  std::erase_if(record, [](const Item& item) {
    return item.key.starts_with("temperature_sensor") && item.shown == "0";
  });
  for (Item& item : record) {
    const std::uint64_t units = to_number(item.shown).value_or(UINT64_MAX);
    if (item.key.starts_with("data_units") && units <= UINT64_MAX / data_unit_bytes) {
      item.meaning = format_size(units * data_unit_bytes);
    }
  }
  return record;
}

Record decode_error_log(Bytes page, LogView view) {
  std::vector<Record> entries;
  for (std::size_t i = 0; i < std::min(page.size() / error_entry_bytes, view.most_entries); ++i) {
    const Bytes entry = page.subspan(i * error_entry_bytes, error_entry_bytes);
    if (view.with_unused || load_le<std::uint64_t>(entry, 0) != 0) {
      Item& status = entries.emplace_back(decode_fields(error_fields, entry)).at(3);
      status.meaning = describe(logged_status(entry));
    }
  }
  const char* title = entries.empty() ? "The error log is empty" : "Errors, newest first";
  return {{"errors", title, std::move(entries)}};
}

Record decode_self_test_result(Bytes entry) {
  Record record = decode_fields(self_test_result_fields, entry);
  if (bits(entry[0], 3, 0) == unused_result) {
    return {record.at(0)};
  }
  record.at(0).meaning = describe_self_test_result(bits(entry[0], 3, 0));
  record.at(1).meaning = describe_self_test(bits(entry[0], 7, 4));
  const Record diagnostics = decode_fields(self_test_diagnostic_fields, entry);
  for (unsigned i = 0; i < diagnostics.size(); ++i) {
    if (bit(entry[2], i)) {
      record.push_back(diagnostics[i]);
    }
  }
  return record;
}

Record decode_self_test_log(Bytes page, LogView view) {
  Record record = decode_fields(self_test_state_fields, page);
  record.at(0).meaning = describe_self_test(bits(page[0], 3, 0));
  record.at(1).meaning = bits(page[0], 3, 0) == self_test::none ? "no test is running" : "percent";
  std::vector<Record> results;
  for (std::size_t i = 0; i < std::min<std::size_t>(20, view.most_entries); ++i) {
    const Bytes entry = slice(page, 4 + i * self_test_result_bytes, self_test_result_bytes);
    if (view.with_unused || bits(entry[0], 3, 0) != unused_result) {
      results.push_back(decode_self_test_result(entry));
    }
  }
  const char* title = results.empty() ? "No self-test has run" : "Results, newest first";
  record.push_back({"List of Valid Reports", title, std::move(results)});
  return record;
}

constexpr std::array log_table{
    LogPage{LogId::smart, "smart-log", "Get Log Page 02h", "a SMART log", [](Bytes) { return true; },
            [](Bytes) { return 512U; }, 512, 512, decode_smart_log},
    // ELPE is 0's based. A request for more than 4 KiB of this log has crashed drives.
    LogPage{LogId::errors, "error-log", "Get Log Page 01h", "an error log", [](Bytes) { return true; },
            [](Bytes identify) { return std::min(identify[262] + 1U, 64U) * error_entry_bytes; },
            error_entry_bytes, 256 * error_entry_bytes, decode_error_log},
    LogPage{LogId::self_test, "self-test-log", "Get Log Page 06h", "Device Self-test (OACS bit 4)",
            [](Bytes identify) { return bit(identify[256], 4); }, [](Bytes) { return self_test_log_bytes; },
            self_test_log_bytes, self_test_log_bytes, decode_self_test_log},
};

}  // namespace

std::span<const LogPage> log_pages() { return log_table; }

const LogPage& log_page(LogId id) {
  return *std::find_if(log_table.begin(), log_table.end(), [&](const LogPage& log) { return log.id == id; });
}

Command get_log_command(const LogPage& log, std::uint32_t nsid, std::uint32_t size_bytes, std::uint32_t ver) {
  const std::uint32_t rae = ver >= 0x10300 ? 1U << 15U : 0;
  return {.name = log.request,
          .opcode = 0x02,
          .nsid = nsid,
          .cdw10 = (size_bytes / 4 - 1) << 16U | rae | static_cast<std::uint32_t>(log.id),
          .data_bytes = size_bytes};
}

std::vector<std::uint8_t> parse_log_dump(const LogPage& log, const std::string& raw,
                                         const std::string& name) {
  if (log.least_bytes == log.most_bytes) {
    return parse_dump(raw, log.least_bytes, name);
  }
  // A dump does not say how many entries it has. Every raw entry has reserved bytes of zero, and no text has.
  if (raw.size() % log.least_bytes != 0 || raw.size() > log.most_bytes ||
      raw.find('\0') == std::string::npos) {
    fail(ErrorKind::usage, "{} is not a binary {}, which has 1 to {} entries of {} bytes", name, log.command,
         log.most_bytes / log.least_bytes, log.least_bytes);
  }
  return {raw.begin(), raw.end()};
}

SmartLog parse_smart_log(Bytes page) {
  return {.critical_warning = load_le<std::uint8_t>(page, 0),
          .temperature_kelvin = load_le<std::uint16_t>(page, 1),
          .avail_spare = load_le<std::uint8_t>(page, 3),
          .spare_thresh = load_le<std::uint8_t>(page, 4),
          .percent_used = load_le<std::uint8_t>(page, 5),
          .media_errors = saturated_count(page, 160)};
}

std::vector<MediaError> parse_media_errors(Bytes page) {
  constexpr std::uint8_t media_status_type = 2;
  // Compare Failure, Access Denied, and a read of a hole.
  constexpr std::array<std::uint16_t, 3> blameless{0x285, 0x286, status_code::deallocated_block};
  std::vector<MediaError> errors;
  for (; page.size() >= error_entry_bytes; page = page.subspan(error_entry_bytes)) {
    const Status status = logged_status(page);
    if (load_le<std::uint64_t>(page, 0) != 0 && status.sct() == media_status_type &&
        std::find(blameless.begin(), blameless.end(), status.code()) == blameless.end()) {
      errors.push_back({load_le<std::uint32_t>(page, 24), load_le<std::uint64_t>(page, 16)});
    }
  }
  return errors;
}

SelfTestLog parse_self_test_log(Bytes page) {
  const auto low_nibble = [](std::uint8_t byte) { return static_cast<std::uint8_t>(bits(byte, 3, 0)); };
  page = slice(page, 0, self_test_log_bytes);
  SelfTestLog log{low_nibble(page[0]), static_cast<std::uint8_t>(bits(page[1], 6, 0))};
  for (Bytes entry = page.subspan(4); !entry.empty(); entry = entry.subspan(self_test_result_bytes)) {
    if (low_nibble(entry[0]) != unused_result) {
      log.results.push_back(
          {low_nibble(entry[0] >> 4U), low_nibble(entry[0]),
           bit(entry[2], 0) ? std::optional(load_le<std::uint32_t>(entry, 12)) : std::nullopt,
           bit(entry[2], 1) ? std::optional(load_le<std::uint64_t>(entry, 16)) : std::nullopt});
    }
  }
  return log;
}

Command self_test_command(std::uint32_t nsid, std::uint8_t code) {
  return {.name = "Device Self-test", .opcode = 0x14, .nsid = nsid, .cdw10 = code};
}

const char* describe_self_test(unsigned code) {
  switch (code) {
    case self_test::none: return "none";
    case self_test::brief: return "short";
    case self_test::extended: return "extended";
    case self_test::refresh: return "refresh";
    case self_test::vendor: return "vendor-specific";
    default: return "unknown";
  }
}

const char* describe_self_test_result(unsigned result) {
  constexpr std::array words{"passed",
                             "aborted by a command",
                             "aborted by a reset",
                             "aborted by the removal of a namespace",
                             "aborted by a format",
                             "failed with a fatal error",
                             "failed in an unknown segment",
                             "failed",
                             "aborted for an unknown reason",
                             "aborted by a sanitize operation"};
  return result < words.size() ? words.at(result) : "ended in an unknown way";
}

}  // namespace nvmeext
