// The logs 01h, 02h and 06h, and Device Self-test.
#include <chrono>

#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

std::uint64_t now_ms() {
  using namespace std::chrono;
  return static_cast<std::uint64_t>(
      duration_cast<milliseconds>(system_clock::now().time_since_epoch()).count());
}

bool is_testing(const Wear& wear, std::uint64_t now) {
  return !wear.self_tests.empty() && wear.self_tests.front().end_ms > now;
}

constexpr std::uint64_t power_on_hours = 1234;

}  // namespace

std::vector<std::uint8_t> error_log(const Drive& drive) {
  std::vector<std::uint8_t> log(64 * drive.settings.error_entries);
  for (std::size_t i = 0; i < std::min<std::size_t>(drive.wear.errors.size(), log.size() / 64); ++i) {
    const Wear::LoggedError& error = drive.wear.errors[i];
    const MutableBytes entry = MutableBytes(log).subspan(64 * i);
    store_le<std::uint64_t>(entry, 0, error.count);
    store_le<std::uint16_t>(entry, 8, error.sqid);
    store_le<std::uint16_t>(entry, 12, static_cast<std::uint16_t>(error.status << 1U | (error.count & 1U)));
    store_le<std::uint16_t>(entry, 14, 0xffff);
    store_le<std::uint64_t>(entry, 16, error.lba);
    store_le<std::uint32_t>(entry, 24, error.nsid);
  }
  return log;
}

std::vector<std::uint8_t> smart_log(const Drive& drive) {
  const Settings& settings = drive.settings;
  std::vector<std::uint8_t> log(512);
  log[0] = static_cast<std::uint8_t>(settings.critical_warning);
  store_le<std::uint16_t>(log, 1, static_cast<std::uint16_t>(settings.temperature));
  log[3] = static_cast<std::uint8_t>(settings.spare);
  log[4] = static_cast<std::uint8_t>(settings.spare_threshold);
  log[5] = static_cast<std::uint8_t>(settings.percent_used);
  store_le<std::uint64_t>(log, 112, 1);  // Power Cycles
  store_le<std::uint64_t>(log, 128, power_on_hours);
  store_le<std::uint64_t>(log, 160, drive.wear.media_errors);
  store_le<std::uint64_t>(log, 176, drive.wear.error_count);
  store_le<std::uint16_t>(log, 200, static_cast<std::uint16_t>(settings.temperature));
  return log;
}

std::vector<std::uint8_t> self_test_log(const Drive& drive) {
  const auto& tests = drive.wear.self_tests;
  const std::uint64_t now = now_ms();
  std::vector<std::uint8_t> log(564);
  std::size_t next = 0;
  if (is_testing(drive.wear, now)) {
    const std::uint64_t left = tests.front().end_ms - now;
    log[0] = static_cast<std::uint8_t>(tests[next++].code);
    log[1] = static_cast<std::uint8_t>(99 - 99 * left / std::max(left, drive.settings.self_test_ms));
  }
  for (std::size_t at = 4; at < log.size(); at += 28, ++next) {
    if (next >= tests.size()) {
      log[at] = 0x0f;
      continue;
    }
    const Wear::SelfTest& test = tests[next];
    log[at] = static_cast<std::uint8_t>(test.code << 4U | test.result);
    store_le<std::uint64_t>(log, at + 4, power_on_hours);
    if (test.failing_lba) {
      log[at + 1] = 7;     // The segment that checks the medium.
      log[at + 2] = 0x0f;  // All four diagnostic fields are valid.
      store_le<std::uint32_t>(log, at + 12, 1);
      store_le<std::uint64_t>(log, at + 16, *test.failing_lba);
      log[at + 24] = 0x02;
      log[at + 25] = 0x81;
    }
  }
  return log;
}

std::uint32_t run_self_test(Drive& drive, const Request& request) {
  const std::uint32_t code = request.command.cdw10 & 0xfU;
  const std::uint32_t nsid = request.command.nsid;
  const std::uint64_t now = now_ms();
  Wear& wear = drive.wear;
  require(drive.settings.self_test != 0, invalid_opcode);
  require(code == 0x1 || code == 0x2 || code == 0xf);
  if (nsid != 0 && nsid != 0xffffffff) {
    drive.active(nsid);
  }
  if (code != 0xf) {
    require(!is_testing(wear, now), 0x411d);
    // Only the extended test looks at the medium. Either fails for a critical warning other than heat.
    const bool finds_block = code == 0x2 && (nsid == 1 || nsid == 0xffffffff) && !wear.bad().empty();
    const bool fails = finds_block || (drive.settings.critical_warning & ~std::uint64_t{2}) != 0;
    wear.self_tests.push_front({code, fails ? 7U : 0U, now + drive.settings.self_test_ms,
                                finds_block ? std::optional(wear.bad().front().begin) : std::nullopt});
    wear.self_tests.resize(std::min<std::size_t>(wear.self_tests.size(), 21));
  } else if (is_testing(wear, now)) {
    wear.self_tests.front() = {wear.self_tests.front().code, 1, now, std::nullopt};
  }
  wear.save();
  return 0;
}

}  // namespace nvmeext::emulator
