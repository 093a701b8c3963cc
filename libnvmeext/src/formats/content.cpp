#include "formats/content.hpp"

#include "base/fail.hpp"
#include "base/text.hpp"
#include "formats/partitions.hpp"
#include "formats/table.hpp"
#include "formats/vetoes.hpp"

namespace nvmeext {
namespace {

using formats::Area;
using formats::Doubt;

/// A virtual machine's own LVM, in a volume on an array, lies four deep.
constexpr int deepest_layer = 10;

/// Goes down through the layers of one partition. Each FreeSpace is in its own layer's bytes.
class Descent {
 public:
  /// Vetoes go by `known`, and what the layers show is added to `seen`.
  Descent(const DiskView& disk, Effort effort, DiskSigns known, DiskSigns& seen)
      : disk_(disk), effort_(effort), known_(std::move(known)), seen_(seen) {}

  /// In the disk's bytes.
  FreeSpace read_partition(const PartitionUse& partition) {
    const Area whole(disk_.size_bytes, disk_.read);
    if (const std::string veto = veto_by_writers(disk_, range_of(partition));
        partition.whole_reason.empty() && !veto.empty()) {
      // What this host has mounted is unclean for that reason, which says nothing of a sleeping machine.
      const std::string unclean_layer = seen_.unclean_layer;
      const FreeSpace glimpse =
          Descent(disk_, Effort::estimate, {}, seen_).read_part(whole, partition, "", 0);
      seen_.unclean_layer = unclean_layer;
      PartitionUse busy = partition;
      busy.whole_reason = veto;
      return {.doubt = read_part(whole, busy, "", 0).doubt,
              .span_bytes = glimpse.span_bytes,
              .largest_sector_size = glimpse.largest_sector_size,
              .has_unknown_layer = glimpse.has_unknown_layer};
    }
    FreeSpace space = read_part(whole, partition, "", 0);
    for (Range& range : space.free) {
      range = {partition.offset_bytes + range.begin, partition.offset_bytes + range.end};
    }
    return space;
  }

  const std::vector<std::string>& doubts() const { return doubts_; }

 private:
  void note(const std::string& type, const std::string& place, const std::string& reason) {
    doubts_.push_back(fmt::format("the {}{}: {}", type, place, reason));
  }

  /// `place` is where `outer` lies, such as " in vg/root in partition 2".
  FreeSpace read_part(const Area& outer, const PartitionUse& part, std::string place, int depth) {
    if (part.number != 0) {
      place.insert(0, fmt::format(" in partition {}", part.number));
    }
    seen_.add_type(part.type);
    if (part.whole_reason == unreadable_reason) {
      seen_.unread_place = fmt::format("a signature{} of {}", place, disk_.name);
    }
    if (part.whole_reason.empty()) {
      return read_content(outer.part({range_of(part)}), part.type, place, depth);
    }
    if (formats::is_known(part.type)) {
      note(part.type, place, part.whole_reason);
    }
    return {part.whole_reason};
  }

  FreeSpace read_content(const Area& area, const std::string& type, const std::string& place, int depth) {
    if (!formats::is_known(type)) {
      return {type == "swsuspend" ? "it holds a hibernation image; resume the system, and shut it down"
                                  : "this type is not read"};
    }
    formats::Findings found;
    const std::optional<Doubt> doubt = formats::read_layer(type, area, effort_, found);
    if (doubt && doubt->kind != Doubt::Kind::declined) {
      note(type, place, doubt->reason);
    }
    if (doubt && (doubt->kind == Doubt::Kind::unclean || doubt->kind == Doubt::Kind::damaged) &&
        seen_.unclean_layer.empty()) {
      seen_.unclean_layer = fmt::format("the {}{}", type, place);
    }
    std::string veto = doubt || !found.volumes.empty() ? "" : veto_by_signs(known_, type);
    if (!doubt && veto.empty()) {
      veto = veto_by_trailer(area, found.span_bytes, effort_);
    }
    if (!veto.empty()) {
      note(type, place, veto);
      return {.doubt = veto,
              .span_bytes = found.span_bytes,
              .largest_sector_size = static_cast<std::uint32_t>(found.largest_sector_size)};
    }
    const std::uint64_t free_bytes = found.estimated_free_bytes + total_size(found.free);
    FreeSpace space{.doubt = doubt ? doubt->reason : "",
                    .free = effort_ == Effort::exact ? std::move(found.free) : std::vector<Range>(),
                    .free_bytes = free_bytes,
                    .span_bytes = found.span_bytes,
                    .largest_sector_size = static_cast<std::uint32_t>(found.largest_sector_size)};
    for (const formats::InnerVolume& volume : found.volumes) {
      PartitionUse layer{.offset_bytes = volume.pieces.front().begin,
                         .size_bytes = total_size(volume.pieces),
                         .name = volume.name};
      FreeSpace inner = !volume.whole_reason.empty()
                            ? FreeSpace{volume.whole_reason}
                            : read_volume(area.part(volume.pieces), layer.type,
                                          fmt::format(" in {}{}", printable(volume.name), place), depth + 1);
      add_layer(space, std::move(layer), std::move(inner), volume.pieces);
    }
    if (!found.volumes.empty()) {
      space.free = normalized(std::move(space.free));
    }
    return space;
  }

  /// A volume is a disk in its own right, and may have a partition table.
  FreeSpace read_volume(const Area& area, std::string& type, const std::string& place, int depth) {
    if (depth >= deepest_layer) {
      return {"it lies too many layers deep"};
    }
    ProbedDisk probed;
    try {
      probed = probe_disk(view_of_area(area, disk_.name));
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        throw;
      }
      return {unreadable_reason};
    }
    if (probed.table.empty()) {
      type = probed.partitions.front().type;
      return read_part(area, probed.partitions.front(), place, depth);
    }
    type = probed.table;
    FreeSpace space;
    for (const PartitionUse& part : probed.partitions) {
      add_layer(space, part, read_part(area, part, place, depth + 1), {range_of(part)});
    }
    // It may be a virtual machine's disk, which need not have the sectors of the drive.
    space.largest_sector_size = 0;
    return space;
  }

  static void add_layer(FreeSpace& outer, PartitionUse layer, FreeSpace inner, std::vector<Range> pieces) {
    inner = record(layer, std::move(inner));
    const formats::Pieces map(std::move(pieces));
    for (const Range range : inner.free) {
      map.locate(range, [&](Range piece) { outer.free.push_back(piece); });
    }
    outer.free_bytes += inner.free_bytes;
    outer.has_unknown_layer =
        outer.has_unknown_layer || inner.has_unknown_layer || inner.largest_sector_size == 0;
    if (inner.largest_sector_size != 0 &&
        (outer.largest_sector_size == 0 || inner.largest_sector_size < outer.largest_sector_size)) {
      outer.largest_sector_size = inner.largest_sector_size;
    }
    outer.layers.push_back(std::move(layer));
  }

  const DiskView& disk_;
  Effort effort_;
  DiskSigns known_;
  DiskSigns& seen_;
  std::vector<std::string> doubts_;
};

/// Whether a file system or swap area that was mapped, at any depth, is of a type that `matches`.
template <typename Matches>
bool has_mapped(const PartitionUse& layer, const Matches& matches) {
  return layer.layers.empty()
             ? layer.whole_reason.empty() && matches(layer.type)
             : std::any_of(layer.layers.begin(), layer.layers.end(),
                           [&](const PartitionUse& inner) { return has_mapped(inner, matches); });
}

/// False if it failed. An interruption is passed on.
template <typename Look>
bool try_looking(Look look) {
  try {
    look();
    return true;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    return false;
  }
}

/// Without `in_depth`, only the types of its partitions count.
void add_signs_of_neighbour(const DiskView& neighbour, bool in_depth, DiskSigns& signs) {
  DiskSigns seen = signs;
  const auto look = [&] {
    for (const PartitionUse& partition : probe_partitions(neighbour)) {
      seen.add_type(partition.type);
      if (in_depth) {
        Descent(neighbour, Effort::estimate, {}, seen).read_partition(partition);
      }
    }
  };
  if (!neighbour.read || !try_looking(look)) {
    seen.unread_place = neighbour.name;
  }
  if (seen.unclean_layer != signs.unclean_layer) {
    seen.unclean_layer += " of " + neighbour.name;
  }
  signs = std::move(seen);
}

struct Examined {
  PartitionUse partition;
  FreeSpace space;
  std::vector<std::string> doubts;
};

/// The partitions that are `wanted`, with all vetoes applied. The others are looked at for their signs alone.
std::vector<Examined> examine(const DiskView& disk, const std::vector<PartitionUse>& partitions,
                              Effort effort, const std::function<bool(const PartitionUse&)>& wanted) {
  DiskSigns signs;
  const auto read = [&](const PartitionUse& partition, Effort its_effort, const DiskSigns& known) {
    Descent descent(disk, its_effort, known, signs);
    Examined result{partition};
    result.space = record(result.partition, descent.read_partition(partition));
    result.doubts = descent.doubts();
    return result;
  };
  std::vector<Examined> results;
  std::vector<const PartitionUse*> as_probed;
  bool any_mapped = false;
  bool any_without_mark = false;
  for (const PartitionUse& partition : partitions) {
    if (!wanted(partition)) {
      read(partition, Effort::estimate, {});
      continue;
    }
    as_probed.push_back(&partition);
    const PartitionUse& use = results.emplace_back(read(partition, effort, {})).partition;
    any_mapped = any_mapped || use.whole_reason.empty();
    any_without_mark = any_without_mark || has_mapped(use, has_no_mark_of_use);
  }
  if (any_mapped && disk.neighbours) {
    for (const DiskView& neighbour : disk.neighbours()) {
      add_signs_of_neighbour(neighbour, any_without_mark, signs);
    }
  }
  for (std::size_t i = 0; i < results.size(); ++i) {
    if (has_mapped(results[i].partition,
                   [&](const std::string& type) { return !veto_by_signs(signs, type).empty(); })) {
      results[i] = read(*as_probed[i], effort, signs);
    }
  }
  return results;
}

}  // namespace

FreeSpace record(PartitionUse& partition, FreeSpace space) {
  partition.whole_reason = space.doubt;
  partition.used_bytes = partition.size_bytes - space.free_bytes;
  partition.layers = space.layers;
  return space;
}

std::vector<Range> find_free_space(const DiskView& disk, std::vector<PartitionUse>& partitions,
                                   const std::function<bool(const PartitionUse&)>& wanted) {
  std::vector<Examined> results = examine(disk, partitions, Effort::exact, wanted);
  std::vector<Range> free;
  auto result = results.begin();
  for (PartitionUse& partition : partitions) {
    if (wanted(partition)) {
      free.insert(free.end(), result->space.free.begin(), result->space.free.end());
      partition = std::move(result++->partition);
    }
  }
  return normalized(std::move(free));
}

FreeSpace measure_content(const DiskView& disk, const PartitionUse& partition) {
  DiskSigns seen;
  return Descent(disk, Effort::estimate, {}, seen).read_partition(partition);
}

std::uint64_t estimate_free_bytes(const DiskView& disk) {
  std::uint64_t free_bytes = 0;
  try_looking([&] {
    for (const Examined& each :
         examine(disk, probe_partitions(disk), Effort::estimate, [](const PartitionUse&) { return true; })) {
      free_bytes += each.space.free_bytes;
    }
  });
  return free_bytes;
}

std::vector<std::string> doubtful_contents(const DiskView& disk, Range range) {
  const auto is_within = [&](const PartitionUse& partition) {
    return !intersection(range_of(partition), range).empty();
  };
  std::vector<std::string> doubts;
  try_looking([&] {
    for (const Examined& each : examine(disk, probe_partitions(disk), Effort::estimate, is_within)) {
      doubts.insert(doubts.end(), each.doubts.begin(), each.doubts.end());
    }
  });
  return doubts;
}

}  // namespace nvmeext
