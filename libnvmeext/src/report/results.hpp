// Plans and reports with all their members. The released structs keep their layouts, so new members go here,
// and reach callers through the JSON documents.
#pragma once

#include <nvmeext/copy/report.hpp>

namespace nvmeext {

/// What a plan has beyond the released Plan. The report of the copy has it too.
struct PlanDetails {};

struct FullPlan : Plan, PlanDetails {};

struct FullReport : Report, PlanDetails {};

}  // namespace nvmeext
