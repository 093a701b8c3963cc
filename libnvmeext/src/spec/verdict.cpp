#include "spec/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace nvmeext {
namespace {

struct Finding {
  Verdict verdict;
  std::string reason;
};

std::string counted(std::uint64_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

/// Some drives fall below the threshold and do not set the bit. Thresholds above 100 are reserved.
bool lacks_spare(const SmartLog& smart) {
  return bit(smart.critical_warning, 0) ||
         (smart.avail_spare < smart.spare_thresh && smart.spare_thresh <= 100);
}

/// Many drives set the reliability bit for no other reason than that they have passed their rated endurance.
bool is_only_worn(const SmartLog& smart) {
  return smart.percent_used >= 100 && smart.media_errors == 0 && !lacks_spare(smart);
}

void judge_medium(const SmartLog& smart, std::vector<Finding>& found) {
  if (lacks_spare(smart)) {
    found.push_back({Verdict::failing,
                     fmt::format("its spare capacity is running out: {}% is left, and the threshold is {}%",
                                 smart.avail_spare, smart.spare_thresh)});
  }
  if (bit(smart.critical_warning, 3)) {
    found.push_back({Verdict::failing, "it has made itself read-only"});
  }
  if (bit(smart.critical_warning, 2) && !is_only_worn(smart)) {
    found.push_back({Verdict::failing, "it reports that it is no longer reliable"});
  }
  if (smart.percent_used >= 100) {
    found.push_back(
        {Verdict::worn, fmt::format("it has used {}% of its rated endurance", smart.percent_used)});
  }
}

void judge_conditions(const HealthFacts& facts, std::vector<Finding>& found) {
  const SmartLog& smart = facts.smart;
  const int celsius = smart.temperature_kelvin - 273;
  if (facts.wctemp != 0 && smart.temperature_kelvin >= facts.wctemp) {
    found.push_back({Verdict::warning, fmt::format("its temperature is {} degrees C, and its limit is {}",
                                                   celsius, facts.wctemp - 273)});
  } else if (bit(smart.critical_warning, 1)) {
    found.push_back(
        {Verdict::warning,
         fmt::format("it reports a temperature beyond a threshold, and is at {} degrees C", celsius)});
  }
  if (bit(smart.critical_warning, 4)) {
    found.push_back({Verdict::warning, "its protection against power loss has failed"});
  }
  if (bit(smart.critical_warning, 5)) {
    found.push_back({Verdict::warning, "its Persistent Memory Region has become read-only or unreliable"});
  }
  if (bits(smart.critical_warning, 7, 6) != 0) {
    found.push_back(
        {Verdict::warning, fmt::format("it sets a critical warning that nvmeext does not know ({:#x})",
                                       smart.critical_warning)});
  }
}

void judge_errors(const HealthFacts& facts, std::vector<Finding>& found) {
  const std::uint64_t count = std::max<std::uint64_t>(facts.smart.media_errors, facts.logged_errors.size());
  if (count > facts.accepted_media_errors) {
    found.push_back({Verdict::warning, fmt::format("it has had {}{}", counted(count, "media error"),
                                                   facts.logged_errors.empty()
                                                       ? ""
                                                       : fmt::format(", the latest at LBA {}",
                                                                     facts.logged_errors.front().lba))});
  }
  if (facts.blocks_at_risk != 0) {
    found.push_back({Verdict::warning, fmt::format("it lists {} that it may not be able to read",
                                                   counted(facts.blocks_at_risk, "block"))});
  }
}

/// A failure counts until an extended test has passed.
void judge_self_tests(const HealthFacts& facts, std::vector<Finding>& found) {
  for (const SelfTestResult& test : facts.self_tests) {
    if (test.passed() && test.code == self_test::extended) {
      return;
    }
    // A test may fail for the reliability bit alone.
    const bool for_wear =
        !test.failing_lba && bit(facts.smart.critical_warning, 2) && is_only_worn(facts.smart);
    if (test.failed() && !for_wear) {
      found.push_back({Verdict::warning,
                       fmt::format("its {} self-test failed{}", describe_self_test(test.code),
                                   test.failing_lba ? fmt::format(" at LBA {}", *test.failing_lba) : "")});
      return;
    }
  }
}

}  // namespace

const char* to_string(Verdict verdict) {
  switch (verdict) {
    case Verdict::ok: return "ok";
    case Verdict::worn: return "worn";
    case Verdict::warning: return "warning";
    case Verdict::failing: return "failing";
    case Verdict::unknown: break;
  }
  return "unknown";
}

Health judge_health(const HealthFacts& facts) {
  std::vector<Finding> found;
  judge_medium(facts.smart, found);
  judge_errors(facts, found);
  judge_self_tests(facts, found);
  judge_conditions(facts, found);
  if (found.empty() && facts.smart.temperature_kelvin == 0 && facts.smart.avail_spare == 0) {
    return {Verdict::unknown, {"it reports neither its temperature nor its spare capacity"}};
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const Finding& a, const Finding& b) { return a.verdict > b.verdict; });
  Health health{found.empty() ? Verdict::ok : found.front().verdict};
  for (Finding& finding : found) {
    health.reasons.push_back(std::move(finding.reason));
  }
  return health;
}

}  // namespace nvmeext
