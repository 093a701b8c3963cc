// The log pages about a drive's health. One table drives fetching, text, JSON and `decode`.
#pragma once

#include <optional>
#include <span>

#include <nvmeext/spec/command.hpp>

#include "spec/decode.hpp"

namespace nvmeext {

enum class LogId : std::uint8_t { errors = 0x01, smart = 0x02, self_test = 0x06 };

/// Which entries of a log to decode.
struct LogView {
  std::size_t most_entries = SIZE_MAX;
  bool with_unused = true;
};

struct LogPage {
  LogId id;
  const char* command;  ///< The command that prints it, which is also its kind for `decode`.
  const char* request;  ///< For messages.
  const char* capability;
  /// Both take Identify Controller.
  bool (*is_announced)(Bytes identify);
  std::uint32_t (*size_bytes)(Bytes identify);
  /// A saved page is a multiple of `least_bytes`, up to `most_bytes`.
  std::uint32_t least_bytes;
  std::uint32_t most_bytes;
  Record (*decode)(Bytes page, LogView view);
};

std::span<const LogPage> log_pages();
const LogPage& log_page(LogId id);

/// From the start of the log. `ver` is the controller's: RAE is set wherever it exists, so that the reading
/// acknowledges no event.
Command get_log_command(const LogPage& log, std::uint32_t nsid, std::uint32_t size_bytes, std::uint32_t ver);

/// A log from its bytes, or from a dump of them. `name` is for messages.
std::vector<std::uint8_t> parse_log_dump(const LogPage& log, const std::string& raw, const std::string& name);

/// The fields of log 02h that a verdict depends on.
struct SmartLog {
  std::uint8_t critical_warning = 0;
  std::uint16_t temperature_kelvin = 0;
  std::uint8_t avail_spare = 0;
  std::uint8_t spare_thresh = 0;
  std::uint8_t percent_used = 0;
  std::uint64_t media_errors = 0;  ///< At most UINT64_MAX.
};

SmartLog parse_smart_log(Bytes page);

struct MediaError {
  std::uint32_t nsid = 0;  ///< Some drives leave it 0.
  std::uint64_t lba = 0;
};

/// The entries of log 01h that blame the medium. All others are commands that the drive rejected.
std::vector<MediaError> parse_media_errors(Bytes page);

namespace self_test {
constexpr std::uint8_t none = 0x0, brief = 0x1, extended = 0x2, refresh = 0x3, vendor = 0xe, abort = 0xf;
}  // namespace self_test

struct SelfTestResult {
  std::uint8_t code = 0;
  std::uint8_t result = 0;
  std::optional<std::uint32_t> nsid;
  std::optional<std::uint64_t> failing_lba;

  bool passed() const { return result == 0; }
  /// A test that neither passed nor failed was aborted.
  bool failed() const { return result >= 5 && result <= 7; }
};

struct SelfTestLog {
  std::uint8_t running = self_test::none;
  std::uint8_t percent_done = 0;
  std::vector<SelfTestResult> results;  ///< Newest first.
};

SelfTestLog parse_self_test_log(Bytes page);
Command self_test_command(std::uint32_t nsid, std::uint8_t code);
const char* describe_self_test(unsigned code);
const char* describe_self_test_result(unsigned result);

}  // namespace nvmeext
