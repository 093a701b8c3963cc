#pragma once

#include <string>
#include <vector>

#include "tracking/stack.hpp"

namespace nvmeext {

/// The md arrays that a source's disks serve. md writes their superblocks and bitmaps whenever it likes.
class Mirrors {
 public:
  /// Notes the members on the source that are in sync now.
  explicit Mirrors(const Stack& stack);

  /// Why one of those members may no longer have its array's data; "" if each has, or its array is stopped.
  std::string lost_member() const;
  /// Whether an array is still to be marked clean after its last write.
  bool any_marked_dirty() const;
  /// The parts of the source where those members keep md's own records.
  const std::vector<Range>& records() const { return records_; }

 private:
  struct Member {
    std::string array;
    std::string directory;
  };

  std::vector<Member> members_;
  std::vector<Range> records_;
};

}  // namespace nvmeext
