// What to write over each bad block. A stale block is silent damage, so whatever is in doubt is left alone.
#pragma once

#include "damage/bad_blocks.hpp"
#include "owners/owners.hpp"

namespace nvmeext {

/// Where the parts of one block ask for several, the first of these applies.
enum class RepairAction { leave, older, backup, zeros, rewrite };

struct RepairStep {
  Range range;  ///< Whole blocks.
  RepairAction action;
  std::string reason;
};

struct RepairPlan {
  std::vector<RepairStep> steps;  ///< In order.
  std::vector<Owner> owners;
};

struct RepairFacts {
  Source& disk;  ///< Held exclusively.
  Source* backup;
  BadRanges bad;
  bool accepts_older;
  bool is_rescued_image;     ///< Its "unreadable" blocks can be read, and hold zeros unless they were written
                             ///< since.
  std::string older_option;  ///< As the caller's language names it.
};

RepairPlan plan_repair(const RepairFacts& facts, Monitor& monitor);

}  // namespace nvmeext
