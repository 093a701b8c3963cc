#pragma once

#include <vector>

#include "base/file.hpp"

namespace nvmeext {

/// Freezes file systems through a guardian, which thaws them when this process dies, or at a deadline.
class Freezer {
 public:
  /// `folders` are open on the file systems, the topmost first. Nothing is frozen yet.
  Freezer(std::vector<File> folders, double deadline_seconds);
  Freezer(const Freezer&) = delete;
  Freezer& operator=(const Freezer&) = delete;
  ~Freezer();

  void freeze();
  /// Fails unless they have all been frozen from freeze() until now.
  void thaw();

 private:
  /// Whether they were still frozen.
  bool release();

  std::vector<File> folders_;
  double deadline_seconds_;
  File link_;
  bool frozen_ = false;
};

}  // namespace nvmeext
