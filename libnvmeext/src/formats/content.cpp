#include "formats/content.hpp"

#include <array>

#include "base/fail.hpp"
#include "formats/partitions.hpp"

namespace nvmeext {
namespace {

struct Format {
  std::string_view type;  ///< As blkid names it.
  FormatReader* read;
};

constexpr std::array formats{Format{"ext2", ext_free_space}, Format{"ext3", ext_free_space},
                             Format{"ext4", ext_free_space}, Format{"swap", swap_free_space}};

const Format* find_format(const std::string& type) {
  const auto* found =
      std::find_if(formats.begin(), formats.end(), [&](const Format& format) { return format.type == type; });
  return found != formats.end() ? found : nullptr;
}

FreeSpace free_space_of(const DiskView& disk, const PartitionUse& partition, Effort effort) {
  if (!partition.whole_reason.empty()) {
    return {partition.whole_reason};
  }
  if (is_busy(disk, range_of(partition))) {
    return {busy_reason};
  }
  if (const Format* format = find_format(partition.type)) {
    return format->read(disk, range_of(partition), effort);
  }
  return {partition.type == "swsuspend" ? "it holds a hibernation image"
                              : "only ext2, ext3, ext4 and swap are read"};
}

/// For advice, which a copy does without where it cannot be had.
template <typename Visit>
bool visit_partitions(const DiskView& disk, Visit visit) {
  try {
    for (const PartitionUse& partition : probe_partitions(disk)) {
      visit(partition);
    }
    return true;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    return false;
  }
}

}  // namespace

bool is_busy(const DiskView& disk, Range range) {
  return std::any_of(disk.busy.begin(), disk.busy.end(),
                     [&](Range busy) { return !intersection(busy, range).empty(); });
}

FreeSpace record(PartitionUse& partition, FreeSpace space) {
  partition.whole_reason = space.doubt;
  partition.used_bytes = partition.size_bytes - space.free_bytes;
  return space;
}

FreeSpace examine(const DiskView& disk, PartitionUse& partition, Effort effort) {
  return record(partition, free_space_of(disk, partition, effort));
}

std::uint64_t estimate_free_bytes(const DiskView& disk) {
  std::uint64_t free_bytes = 0;
  const bool complete = visit_partitions(disk, [&](const PartitionUse& partition) {
    free_bytes += free_space_of(disk, partition, Effort::estimate).free_bytes;
  });
  return complete ? free_bytes : 0;
}

std::vector<std::string> doubtful_contents(const DiskView& disk, Range range) {
  std::vector<std::string> found;
  visit_partitions(disk, [&](const PartitionUse& partition) {
    if (find_format(partition.type) == nullptr || intersection(range_of(partition), range).empty()) {
      return;
    }
    if (const std::string doubt = free_space_of(disk, partition, Effort::estimate).doubt; !doubt.empty()) {
      found.push_back(fmt::format("the {}{}: {}", partition.type,
                                  partition.number != 0 ? fmt::format(" in partition {}", partition.number) : "", doubt));
    }
  });
  return found;
}

}  // namespace nvmeext
