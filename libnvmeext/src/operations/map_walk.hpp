#pragma once

#include <memory>

#include <nvmeext/copy/copy.hpp>

#include "options/option_table.hpp"
#include "report/results.hpp"

namespace nvmeext {

/// ExtentWalk with all options and results.
class MapWalk {
 public:
  MapWalk(const Endpoint& source, const AnyOptions& options);
  ~MapWalk();

  std::optional<Extent> next();
  FullReport report() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

void write_map(MapWalk& walk, MapFormat format, const std::function<void(const std::string&)>& write);

}  // namespace nvmeext
