// The logs of a drive's health against literal commands and bytes, and the verdicts that follow from them.
#include "device/logs.hpp"

#include <nlohmann/json.hpp>

#include "spec/verdict.hpp"
#include "support/check.hpp"
#include "support/scripted_transport.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

Data error_entry(std::uint16_t status_and_phase, std::uint8_t lba) {
  Data entry(64);
  entry[0] = 9;
  store_le<std::uint16_t>(entry, 12, status_and_phase);
  entry[16] = lba;
  entry[24] = 1;
  return entry;
}

Verdict verdict_of(SmartLog smart) { return judge_health({smart}).verdict; }

}  // namespace

TEST_CASE("a log is read with RAE where that exists, and 4 KiB of it at most") {
  CHECK(get_log_command(log_page(LogId::smart), 1, 512, 0x10300).cdw10 == 0x007f8002);
  CHECK(get_log_command(log_page(LogId::smart), 1, 512, 0x10201).cdw10 == 0x007f0002);
  const auto transport = std::make_shared<ScriptedTransport>();
  const Controller controller = scripted_controller(transport);
  Data identify(4096);
  identify[262] = 255;
  for (const auto& [id, cdw10, bytes] : {std::tuple{LogId::errors, 0x03ff8001U, 4096U},
                                         {LogId::smart, 0x007f8002U, 512U},
                                         {LogId::self_test, 0x008c8006U, 564U}}) {
    transport->expect({{.opcode = 0x06, .cdw10 = 1, .data_bytes = 4096}, identify});
    transport->expect({{.opcode = 0x02, .nsid = 0xffffffff, .cdw10 = cdw10, .data_bytes = bytes}});
    CHECK(read_log(controller, id).size() == bytes);
  }
  transport->expect({{.opcode = 0x06, .cdw10 = 1, .data_bytes = 4096}, identify});
  CHECK(!try_read_log(controller, LogId::self_test));
  transport->expect({{.opcode = 0x14, .nsid = 0xffffffff, .cdw10 = 2}, {}, 0x411d});
  CHECK(error_of([&] { send_self_test(controller, 0xffffffff, 2); }).kind() == ErrorKind::refused);
}

TEST_CASE("only an entry that blames the medium is a media error") {
  Data log;
  for (const Data& entry : {error_entry(0x8005, 1), error_entry(0x8503, 2), error_entry(0x050a, 3),
                            error_entry(0x050e, 4), error_entry(0x0504, 5), Data(64)}) {
    log.insert(log.end(), entry.begin(), entry.end());
  }
  const auto errors = parse_media_errors(log);
  REQUIRE(errors.size() == 2);
  CHECK(errors[0].lba == 2);
  CHECK(errors[1].lba == 5);
  const Json second = to_json(log_page(LogId::errors).decode(log, {})).at("errors").at(1);
  CHECK(second.at("status_field") == 0x4281);
  CHECK(second.at("phase_tag") == 1);
}

TEST_CASE("a count of media errors beyond 64 bits is not taken for none") {
  Data page(512);
  page[168] = 1;
  CHECK(parse_smart_log(page).media_errors == UINT64_MAX);
  CHECK(to_json(log_page(LogId::smart).decode(page, {})).at("media_errors") == "18446744073709551616");
}

TEST_CASE("the verdict goes by the numbers as well as by the bits") {
  // Critical Warning, kelvin, spare, its threshold, percentage used, media errors.
  CHECK(verdict_of({0x00, 310, 100, 10, 99, 0}) == Verdict::ok);
  CHECK(verdict_of({0x00, 310, 99, 99, 0, 0}) == Verdict::ok);
  CHECK(verdict_of({0x00, 310, 100, 255, 0, 0}) == Verdict::ok);
  CHECK(verdict_of({0x00, 323, 0, 0, 0, 0}) == Verdict::ok);
  CHECK(verdict_of({0x00, 0, 0, 0, 0, 0}) == Verdict::unknown);
  CHECK(verdict_of({0x00, 310, 100, 10, 100, 0}) == Verdict::worn);
  CHECK(verdict_of({0x04, 310, 100, 10, 255, 0}) == Verdict::worn);
  CHECK(verdict_of({0x02, 360, 100, 10, 0, 0}) == Verdict::warning);
  CHECK(verdict_of({0x10, 310, 100, 10, 0, 0}) == Verdict::warning);
  CHECK(verdict_of({0x00, 0, 0, 0, 0, 1}) == Verdict::warning);
  CHECK(verdict_of({0x00, 310, 9, 10, 0, 0}) == Verdict::failing);
  CHECK(verdict_of({0x01, 310, 50, 10, 0, 0}) == Verdict::failing);
  CHECK(verdict_of({0x08, 310, 100, 10, 120, 0}) == Verdict::failing);
  CHECK(verdict_of({0x04, 310, 100, 10, 99, 0}) == Verdict::failing);
  CHECK(verdict_of({0x04, 310, 100, 10, 120, 1}) == Verdict::failing);
}

TEST_CASE("a failed self-test counts until an extended test passes, unless wear alone explains it") {
  const auto verdict = [](std::uint8_t warning, std::vector<SelfTestResult> tests) {
    const std::uint8_t used = warning != 0 ? 120 : 0;
    return judge_health({.smart = {warning, 310, 100, 10, used, 0}, .self_tests = std::move(tests)}).verdict;
  };
  CHECK(verdict(0, {{1, 0}, {2, 7}}) == Verdict::warning);
  CHECK(verdict(0, {{2, 0}, {2, 7}}) == Verdict::ok);
  CHECK(verdict(0, {{2, 2}}) == Verdict::ok);
  CHECK(verdict(4, {{1, 7}}) == Verdict::worn);
  CHECK(verdict(4, {{2, 7, 1, 99}}) == Verdict::warning);
}
