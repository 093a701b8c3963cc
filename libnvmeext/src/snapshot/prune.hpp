#pragma once

#include "snapshot/retention.hpp"

namespace nvmeext::snapshots {

struct PrunePlan {
  std::string folder;
  std::vector<Listed> snapshots;
  std::vector<Fate> fates;  ///< One for each snapshot.
};

/// Deletes snapshots, and keeps the others whole. At every moment, every file that has a snapshot's name
/// restores. The folder is locked from before the plan until the object is destroyed.
class Pruning {
 public:
  /// With a retention, `names` is one folder. Without, it is files of one folder.
  Pruning(const std::vector<std::string>& names, const Retention& retention, bool dry_run, Monitor& monitor);

  const PrunePlan& plan() const { return plan_; }
  void run();

 private:
  void check_unchanged() const;
  void merge_into(const std::vector<std::size_t>& places);
  void remove(const std::string& file);

  Monitor& monitor_;
  PrunePlan plan_;
  File lock_;
  std::vector<std::string> leftovers_;
  std::size_t deleted_ = 0;
};

}  // namespace nvmeext::snapshots
