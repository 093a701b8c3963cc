#pragma once

#include <functional>
#include <optional>

#include "base/json.hpp"
#include "options/option_table.hpp"

namespace nvmeext {

struct RepairRequest {
  Endpoint destination;
  std::optional<Endpoint> backup;
  /// Of these, it uses those of a scan, and `overwrite`, `dry_run` and `salvage_map`.
  AnyOptions options;
  bool accepts_older = false;
  std::string older_option;  ///< As the caller's language names it.
  /// Gets the plan before the first write, and throws to decline it. Without it, `overwrite` must be set.
  std::function<void(const Json& plan)> confirm{};
};

/// The document of `repair`.
Json perform_repair(const RepairRequest& request);

}  // namespace nvmeext
