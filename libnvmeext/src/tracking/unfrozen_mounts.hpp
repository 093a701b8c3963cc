#pragma once

#include <set>
#include <string>
#include <vector>

#include "tracking/obstacles.hpp"
#include "tracking/stack.hpp"

namespace nvmeext {

/// The file systems on a source that one pause does not freeze: FAT, and any that is mounted too late.
class UnfrozenMounts {
 public:
  /// Notes what is mounted now.
  explicit UnfrozenMounts(const Stack& stack);

  /// Where a FAT is mounted.
  std::vector<std::string> fat_points() const;
  /// Works while the other file systems are frozen.
  void sync_fat() const;

  /// From now on, a write to a FAT spoils the pause.
  void expect_quiet() { expects_quiet_ = true; }
  /// `written` are ordered ranges of the source.
  void note_writes(const std::vector<Range>& written);
  bool was_written() const { return !written_point_.empty(); }

  /// After the pause: the file systems that were not at rest in it.
  std::vector<Obstacle> find_disturbances() const;

 private:
  struct Fat {
    File folder;
    std::vector<Range> ranges;  ///< Of the source.
  };

  Footprint source_;
  std::set<std::string> mounted_devices_;
  std::vector<Fat> fats_;
  bool expects_quiet_ = false;
  std::string written_point_;
};

}  // namespace nvmeext
