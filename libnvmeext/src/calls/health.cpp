// The logs of a drive's health, its self-test, and the verdict.
#include "inventory/health.hpp"

#include "calls/call.hpp"
#include "calls/logs.hpp"
#include "calls/waiting.hpp"
#include "device/logs.hpp"

namespace nvmeext {
namespace {

template <LogId Id>
Answer call_log(Call& call) {
  const std::uint32_t nsid = call.number<std::uint32_t>("nsid").value_or(broadcast_nsid);
  return log_answer(call, log_page(Id), read_log(call.controller(), Id, nsid));
}

Json self_test_state(const SelfTestLog& log) {
  Json state{{"running", describe_self_test(log.running)}};
  if (log.running != self_test::none) {
    state["percent_done"] = log.percent_done;
  } else if (!log.results.empty()) {
    const SelfTestResult& last = log.results.front();
    state["last"] = {{"test", describe_self_test(last.code)},
                     {"result", last.result},
                     {"meaning", describe_self_test_result(last.result)},
                     {"passed", last.passed()}};
    if (last.failing_lba) {
      state["last"]["failing_lba"] = *last.failing_lba;
    }
  }
  return state;
}

Answer call_device_self_test(Call& call) {
  const std::uint8_t code =
      !call.has("self_test_code")
          ? self_test::none
          : call.choice<std::uint8_t>("self_test_code", {{"status", self_test::none},
                                                         {"short", self_test::brief},
                                                         {"extended", self_test::extended},
                                                         {"refresh", self_test::refresh},
                                                         {"vendor", self_test::vendor},
                                                         {"abort", self_test::abort}});
  const std::uint32_t nsid = call.number<std::uint32_t>("nsid").value_or(broadcast_nsid);
  const Controller& controller = call.controller();
  if (code != self_test::none) {
    send_self_test(controller, nsid, code);
  }
  const auto ask = [&] { return parse_self_test_log(read_log(controller, LogId::self_test)); };
  SelfTestLog log = ask();
  const bool awaits_result = call.on("wait") && code != self_test::abort &&
                             (code != self_test::none || log.running != self_test::none);
  for (Waiting waiting(call); awaits_result && log.running != self_test::none; log = ask()) {
    waiting.pause(1, "interrupted; the self-test goes on");
  }
  Answer answer{{{"self_test_code", code}, {"nsid", nsid}}};
  answer.document.update(self_test_state(log));
  if (awaits_result && (log.results.empty() || !log.results.front().passed())) {
    answer.shortfall =
        Error(ErrorKind::io,
              fmt::format("the self-test of {} did not pass: {}", controller.name(),
                          log.results.empty() ? "it left no result"
                                              : describe_self_test_result(log.results.front().result)));
  }
  return answer;
}

Answer call_health(Call& call) {
  const std::uint64_t accepted = call.number<std::uint64_t>("accept_media_errors").value_or(0);
  Json drives = Json::array();
  for (const std::string& name : call.has("devices") ? call.texts("devices") : host_drives()) {
    drives.push_back(drive_health(name, accepted));
  }
  return {{{"drives", std::move(drives)}}};
}

}  // namespace

Answer log_answer(const Call& call, const LogPage& log, Bytes page) {
  const char* key = log.id == LogId::errors ? "log_entries" : "dst_entries";
  const std::uint32_t most = call.number<std::uint32_t>(key).value_or(UINT32_MAX);
  if (most == 0) {
    fail(ErrorKind::usage, "{} must be 1 or more", call.name(key));
  }
  if (!call.output_format({"binary"}).empty()) {
    const std::size_t wanted = log.id == LogId::errors ? std::size_t{most} * log.least_bytes : page.size();
    return answer_of(page.first(std::min(wanted, page.size())));
  }
  return {.document = to_json(log.decode(page, {most, true})), .record = log.decode(page, {most, false})};
}

std::vector<CallSpec> health_calls() {
  using P = Parameter;
  return {{"health", call_health, {{"devices", P::texts, ""}, {"accept_media_errors", P::number}}},
          page_call("smart-log", call_log<LogId::smart>, {nsid_parameter()}),
          page_call("error-log", call_log<LogId::errors>, {{"log_entries", P::number}}),
          page_call("self-test-log", call_log<LogId::self_test>, {{"dst_entries", P::number}}),
          device_call("device-self-test", call_device_self_test,
                      {{"self_test_code", P::choice}, nsid_parameter(), {"wait", P::toggle}})};
}

}  // namespace nvmeext
