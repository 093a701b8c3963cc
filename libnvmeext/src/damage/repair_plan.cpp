#include "damage/repair_plan.hpp"

#include "allocation/neighbour_views.hpp"
#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "base/zero.hpp"
#include "checks/refusals.hpp"
#include "damage/same_disk.hpp"
#include "formats/content.hpp"
#include "formats/partitions.hpp"

namespace nvmeext {
namespace {

/// The same owners, with no byte in two of them. A byte that several claim has no known owner.
std::vector<Owner> sole_owners(const std::vector<Owner>& owners) {
  std::vector<Range> contested;
  std::uint64_t reach = 0;
  for (const Owner& owner : owners) {
    append_merged(contested, intersection(owner.range, {0, reach}));
    reach = std::max(reach, owner.range.end);
  }
  std::vector<Owner> sole;
  for (const Owner& owner : owners) {
    for (const Range part : complement(contested, owner.range)) {
      static_cast<formats::Claim&>(sole.emplace_back(owner)) = owner.within(part);
    }
  }
  for (const Range range : contested) {
    sole.push_back({{range}});
  }
  std::sort(sole.begin(), sole.end(),
            [](const Owner& a, const Owner& b) { return a.range.begin < b.range.begin; });
  return sole;
}

/// What a copy would skip too, after all its vetoes: a hibernated system, for one, may still use "free"
/// space.
std::vector<Range> certainly_free(Source& disk, const std::vector<Range>& lost, Monitor& monitor) {
  DiskView strict = with_neighbours(view_without(disk, lost, monitor));
  // Its one user is the repair itself.
  strict.busy.clear();
  std::vector<PartitionUse> partitions = probe_partitions(forgiving_view(strict, lost));
  return find_free_space(strict, partitions, [&](const PartitionUse& partition) {
    return formats::touches(lost, range_of(partition));
  });
}

/// Whether the backup has an earlier state of the same thing in this place, as far as either side can tell.
bool may_be_older_copy(const formats::Claim& now, const formats::Claim& then) {
  if (then.kind == OwnerKind::free) {
    return false;
  }
  if (now.kind == OwnerKind::unknown || then.kind == OwnerKind::unknown) {
    return true;
  }
  return now.kind == then.kind && now.file_offset == then.file_offset && !then.unwritten &&
         (now.path.empty() || then.path.empty() ? now.inode == then.inode : now.path == then.path);
}

/// The backup may come from a drive with smaller blocks, of which it lost only one.
bool has_zero_sector(Bytes data) {
  for (std::size_t at = 0; at < data.size(); at += 512) {
    if (is_zero(data.subspan(at, std::min<std::size_t>(512, data.size() - at)))) {
      return true;
    }
  }
  return false;
}

class RepairPlanner {
 public:
  RepairPlanner(const RepairFacts& facts, Monitor& monitor)
      : facts_(facts), monitor_(monitor), block_size_(facts.disk.traits().info.block_size) {}

  RepairPlan run() {
    const std::vector<Range>& lost = facts_.bad.unreadable;
    RepairPlan plan{.owners = find_owners(facts_.disk, either(lost, facts_.bad.at_risk), lost, monitor_)};
    for (const Range range : facts_.bad.at_risk) {
      add(range, RepairAction::rewrite, "it is at risk, and can still be read");
    }
    if (facts_.backup != nullptr && !lost.empty()) {
      require_same_disk(facts_.disk, lost, *facts_.backup, monitor_);
      earlier_ = sole_owners(
          find_owners(*facts_.backup, without(lost, {{facts_.backup->size(), UINT64_MAX}}), {}, monitor_));
    }
    if (NVMEEXT_HAVE_FILESYSTEMS != 0 && !lost.empty()) {
      free_ = certainly_free(facts_.disk, lost, monitor_);
    }
    for (const Owner& owner : sole_owners(plan.owners)) {
      for (const Range part : complement(complement(lost, owner.range), owner.range)) {
        judge(owner.within(part));
      }
    }
    plan.steps = settled_steps();
    return plan;
  }

 private:
  void add(Range range, RepairAction action, const std::string& reason) {
    if (!range.empty()) {
      steps_.push_back(
          {intersection(round_outward(range, block_size_), {0, facts_.disk.size()}), action, reason});
    }
  }

  void judge(const formats::Claim& now) {
    if (now.kind == OwnerKind::free) {
      const std::vector<Range> doubtful = complement(free_, now.range);
      for (const Range part : doubtful) {
        add(part, RepairAction::leave,
            "it seems free, but a signature may be lost, or 'map --allocation filesystem' names a doubt");
      }
      for (const Range part : complement(doubtful, now.range)) {
        add(part, RepairAction::zeros, "it is free");
      }
    } else if (now.unwritten) {
      add(now.range, RepairAction::zeros, "the file has no content there");
    } else if (facts_.backup == nullptr) {
      add(now.range, RepairAction::leave, "it may be in use, and no backup was given");
    } else if (!can_give_metadata()) {
      add(now.range, RepairAction::leave, "the backup does not have this block's metadata");
    } else {
      add(intersection(now.range, {facts_.backup->size(), UINT64_MAX}), RepairAction::leave,
          "the backup ends before it");
      auto then = std::partition_point(earlier_.begin(), earlier_.end(), [&](const Owner& owner) {
        return owner.range.end <= now.range.begin;
      });
      for (; then != earlier_.end() && then->range.begin < now.range.end; ++then) {
        compare(now.within(then->range), then->within(now.range));
      }
    }
  }

  /// Protection information alone can be made anew.
  bool can_give_metadata() const {
    const Traits& disk = facts_.disk.traits();
    return disk.metadata.size == disk.metadata.pi_size() || same_metadata(facts_.backup->traits(), disk);
  }

  void compare(const formats::Claim& now, const formats::Claim& then) {
    if (!may_be_older_copy(now, then)) {
      add(now.range, RepairAction::leave, "the backup has something else in this place");
      return;
    }
    const bool stamped = !now.stamp.empty() && !then.stamp.empty();
    const std::string doubt = !stamped                  ? "nothing shows that the backup's block is current"
                              : now.stamp != then.stamp ? "the file has changed since the backup"
                                                        : "";
    for_each_unit(round_outward(now.range, block_size_), mib,
                  [&](Range piece) { look_at(piece, now.range, doubt); });
  }

  /// The blocks of `piece`, empty where one cannot be read.
  std::vector<Bytes> read_blocks(Source& source, Range piece, MutableBytes buffer) const {
    const auto can_read = [&](Range range) {
      monitor_.tick();
      try {
        if (range.end <= source.size()) {
          source.read(range.begin, buffer.subspan(range.begin - piece.begin, range.size()));
        }
        return range.end <= source.size();
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::io) {
          throw;
        }
        return false;
      }
    };
    const bool has_all = can_read(piece);
    std::vector<Bytes> blocks;
    for_each_unit(piece, block_size_, [&](Range block) {
      blocks.push_back(has_all || can_read(block) ? buffer.subspan(block.begin - piece.begin, block.size())
                                                  : Bytes());
    });
    return blocks;
  }

  void look_at(Range piece, Range content, const std::string& doubt) {
    const std::vector<Bytes> theirs = read_blocks(*facts_.backup, piece, their_buffer_.bytes());
    const std::vector<Bytes> ours = facts_.is_rescued_image
                                        ? read_blocks(facts_.disk, piece, our_buffer_.bytes())
                                        : std::vector<Bytes>(theirs.size());
    for (std::size_t i = 0; i < theirs.size(); ++i) {
      const Range block{piece.begin + i * block_size_, piece.begin + (i + 1) * block_size_};
      // A rescue, or a copy by a map, leaves zeros for what it did not read.
      const Range used = intersection(block, content);
      const std::string why =
          doubt.empty() && !theirs[i].empty() &&
                  has_zero_sector(theirs[i].subspan(used.begin - block.begin, used.size()))
              ? "the backup has a sector of zeros there, as it would if it had lost the block too"
              : doubt;
      if (theirs[i].empty()) {
        add(block, RepairAction::leave, "the backup cannot give it either");
      } else if (why.empty()) {
        add(block, RepairAction::backup, "the file has not changed since the backup");
      } else if (!is_zero(ours[i]) && !same_bytes(ours[i], theirs[i])) {
        add(block, RepairAction::leave, "it holds data, which may have been written since the rescue");
      } else if (facts_.accepts_older) {
        add(block, RepairAction::older, why);
      } else {
        add(block, RepairAction::leave,
            fmt::format("{}; {} takes it all the same", why, facts_.older_option));
      }
      join_last_steps(steps_);
    }
  }

  static void join_last_steps(std::vector<RepairStep>& steps) {
    if (steps.size() < 2) {
      return;
    }
    RepairStep& before = steps[steps.size() - 2];
    if (const RepairStep& last = steps.back(); before.range.end == last.range.begin &&
                                               before.action == last.action && before.reason == last.reason) {
      before.range.end = last.range.end;
      steps.pop_back();
    }
  }

  /// Gives each block one action.
  std::vector<RepairStep> settled_steps() {
    std::stable_sort(steps_.begin(), steps_.end(),
                     [](const RepairStep& a, const RepairStep& b) { return a.action < b.action; });
    std::vector<RepairStep> settled;
    RangeSet taken;
    for (const RepairStep& step : steps_) {
      for (const Range part : complement(taken.within(step.range), step.range)) {
        settled.push_back({part, step.action, step.reason});
      }
      taken.add(step.range);
    }
    std::sort(settled.begin(), settled.end(),
              [](const RepairStep& a, const RepairStep& b) { return a.range.begin < b.range.begin; });
    return settled;
  }

  const RepairFacts& facts_;
  Monitor& monitor_;
  std::uint64_t block_size_;
  std::vector<Owner> earlier_;
  std::vector<Range> free_;
  std::vector<RepairStep> steps_;
  Buffer their_buffer_{mib};
  Buffer our_buffer_{mib};
};

}  // namespace

RepairPlan plan_repair(const RepairFacts& facts, Monitor& monitor) {
  return RepairPlanner(facts, monitor).run();
}

}  // namespace nvmeext
