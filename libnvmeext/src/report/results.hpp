// Plans and reports with all their members. The released structs keep their layouts, so new members go here,
// and reach callers through the JSON documents.
#pragma once

#include <nvmeext/copy/report.hpp>

#include <nvmeext/snapshot/snapshot.hpp>
#include "formats/holdings.hpp"

namespace nvmeext {

/// What a plan has beyond the released Plan. The report of the copy has it too.
struct PlanDetails {
  std::vector<Holding> destination_contents{};  ///< Before the copy.
  /// Smaller holes are written as zeros. Unset where the destination's holes cannot be left free.
  std::optional<std::uint64_t> smallest_free_hole_bytes{};
};

struct FullPlan : Plan, PlanDetails {};

struct FullReport : Report, PlanDetails {
  std::uint64_t bytes_filled = 0;  ///< The part of `bytes_zeroed` that was written as zeros.
};

struct FullSnapshotInfo : SnapshotInfo {
  std::vector<Extent> unreadable{};  ///< What could not be read when it was taken.
};

}  // namespace nvmeext
