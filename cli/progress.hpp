#pragma once

#include <nvmeext/copy/options.hpp>

#include "arguments.hpp"
#include "console.hpp"

namespace nvmeext::cli {

/// Shows progress and warnings on stderr as --progress asks, and turns signals into a request to stop.
class ProgressDisplay {
 public:
  ProgressDisplay(const Arguments& arguments, Console& console);

  /// False once the user has asked to stop.
  bool show(const Progress& progress);
  /// This must outlive the use of `options`.
  void attach(ReadOptions& options);

 private:
  Console& console_;
  std::string style_;
  std::string phase_;
  double next_line_seconds_ = 0;
  bool shown_complete_ = false;
};

}  // namespace nvmeext::cli
