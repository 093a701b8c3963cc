// From a drive's logs to a verdict. docs/health.md has the rules.
#pragma once

#include "spec/logs.hpp"

namespace nvmeext {

/// From best to worst. `unknown` gives way to any finding.
enum class Verdict { ok, unknown, worn, warning, failing };

const char* to_string(Verdict verdict);

struct HealthFacts {
  SmartLog smart;
  std::uint16_t wctemp = 0;  ///< From Identify Controller, in kelvin; 0 if not reported.
  std::vector<MediaError> logged_errors{};
  std::vector<SelfTestResult> self_tests{};
  std::uint64_t blocks_at_risk = 0;
  std::uint64_t accepted_media_errors = 0;
};

struct Health {
  Verdict verdict = Verdict::ok;
  std::vector<std::string> reasons;  ///< The worst first.
};

Health judge_health(const HealthFacts& facts);

}  // namespace nvmeext
