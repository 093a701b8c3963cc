// Which snapshots of a folder stay, and what becomes of the others. No I/O happens here.
#pragma once

#include "snapshot/folder.hpp"

namespace nvmeext::snapshots {

/// How many snapshots to keep of each source: the last ones, and the last one of each hour, day, week and
/// month that has any.
struct Retention {
  std::uint32_t last = 0;
  std::uint32_t hourly = 0;
  std::uint32_t daily = 0;
  std::uint32_t weekly = 0;
  std::uint32_t monthly = 0;

  bool is_empty() const { return (last | hourly | daily | weekly | monthly) == 0; }
};

struct Fate {
  std::vector<std::string> reasons;  ///< Why it stays; none if it is deleted.
  /// For one that is deleted: the place in the list of the descendant that takes over its data.
  std::optional<std::size_t> heir;

  bool stays() const { return !reasons.empty(); }
};

// Each gives a fate for each listed snapshot.
std::vector<Fate> plan_by_retention(const std::vector<Listed>& snapshots, const Retention& retention);
/// Refuses if any of those at these places cannot be deleted.
std::vector<Fate> plan_deletion(const std::vector<Listed>& snapshots, const std::vector<std::size_t>& places);

/// The places of a snapshot and of the ancestors that are merged into it, newest first.
std::vector<std::size_t> merged_into(std::size_t heir, const std::vector<Fate>& fates);

}  // namespace nvmeext::snapshots
