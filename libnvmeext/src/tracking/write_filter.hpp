#pragma once

#include <vector>

#include "base/range.hpp"

namespace nvmeext {

/// Takes out of a source's changes those that a copy does not need. All lists are in order.
class WriteFilter {
 public:
  explicit WriteFilter(std::uint64_t size_bytes);

  /// Nothing that is written to these is needed. Returns what was such before and is no longer, all of which
  /// may have changed.
  std::vector<Range> set_swap_pages(std::vector<Range> pages);
  /// Free space that the copy has left out. Discarding it changes nothing, unless it was written first.
  void set_free_space(std::vector<Range> free) { free_ = std::move(free); }

  /// The parts of a change that are needed.
  std::vector<Range> after_write(Range range);
  std::vector<Range> after_discard(Range range) const;

 private:
  std::vector<Range> swap_pages_;
  std::vector<Range> free_;
  std::uint64_t unit_bytes_;
  std::vector<bool> written_;  ///< For each unit.
};

}  // namespace nvmeext
