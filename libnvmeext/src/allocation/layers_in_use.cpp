#include "allocation/layers_in_use.hpp"

#include "allocation/device_view.hpp"
#include "base/fail.hpp"
#include "formats/partitions.hpp"
#include "formats/table.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

/// Nothing if it is in any doubt.
std::vector<Range> free_space_by_reader(const char* type, const std::string& directory, bool is_mounted_fat) {
  try {
    const DiskView device = view_of_device(directory);
    const formats::Area area(device.size_bytes, [&](std::uint64_t offset, MutableBytes data) {
      device.read(offset, data);
      // Linux sets the boot sector's dirty flag for as long as it has the file system mounted.
      if (is_mounted_fat && offset == 0 && data.size() >= 512) {
        data[formats::le16(data, 22) == 0 ? 0x41 : 0x25] &= 0xfeU;
      }
    });
    formats::Findings found;
    formats::read_layer(type, area, Effort::exact, found);
    return std::move(found.free);
  } catch (const Error&) {
    return {};
  }
}

bool is_logical_volume(const std::string& directory) { return !logical_volume_name(directory).empty(); }

std::vector<Range> unallocated_extents(const std::string& directory) {
  const std::vector<std::string> holders = holders_of(directory);
  // A volume that holds volumes is an origin or a pool. Any label in it is a guest's.
  if (is_logical_volume(directory) || std::none_of(holders.begin(), holders.end(), is_logical_volume)) {
    return {};
  }
  // A volume that nothing writes to is mapped as one at rest, with the vetoes for those.
  const std::vector<User> users = users_of_devices({directory});
  if (users.empty() || !users.front().writes) {
    return {};
  }
  std::vector<Range> free = free_space_by_reader("LVM2_member", directory, false);
  // The kernel may still map what the metadata has given up.
  const std::vector<Piece> own = linear_pieces(directory);
  for (const std::string& holder : holders) {
    free = without(free, translate(linear_pieces(holder), {all_bytes}, own));
  }
  return free;
}

/// Describes partitions by the devices that the kernel has made on them.
class UseOfLayers {
 public:
  UseOfLayers(const Stack& stack, const std::vector<Range>& free, bool is_left_out)
      : stack_(stack),
        free_(free),
        is_left_out_(is_left_out),
        pieces_(linear_pieces(stack.source().directory)) {}

  void describe_partition(PartitionUse& partition) const {
    const std::vector<Range> ranges{range_of(partition)};
    // The lowest of those that are just this partition, unless only a higher one is in use.
    for (auto each = stack_.devices().rbegin(); each != stack_.devices().rend(); ++each) {
      if (partition.layers.empty() && ranges_in_source(*each) == ranges) {
        add_layers(partition, *each, ranges, partition.whole_reason);
      }
    }
    note_use(partition, ranges);
  }

 private:
  std::vector<Range> ranges_in_source(const std::string& directory) const {
    return translate(linear_pieces(directory), {all_bytes}, pieces_);
  }

  void note_use(PartitionUse& layer, const std::vector<Range>& ranges) const {
    const std::uint64_t used_bytes = total_size(without(ranges, free_));
    if (used_bytes < layer.size_bytes) {
      layer.used_bytes = used_bytes;
      layer.whole_reason = is_left_out_ ? "" : layer.whole_reason;
    }
  }

  static std::string type_of(const std::string& directory) {
    try {
      const ProbedDisk probed = probe_disk(view_of_device(directory));
      return probed.table.empty() ? probed.partitions.at(0).type : probed.table;
    } catch (const Error&) {
      return "";
    }
  }

  static std::string name_of(const std::string& directory) {
    const std::string volume = logical_volume_name(directory);
    return !volume.empty() ? volume : sysfs::read_text(directory + "/dm/name").value_or(base_name(directory));
  }

  void add_layers(PartitionUse& outer, const std::string& directory, const std::vector<Range>& outer_ranges,
                  const std::string& busy_reason) const {
    std::vector<std::string> uppers = holders_of(directory);
    for (std::string& partition : partitions_of(directory)) {
      uppers.push_back(std::move(partition));
    }
    const std::vector<Piece> own = linear_pieces(directory);
    for (const std::string& upper : uppers) {
      const std::vector<Range> ranges = without(ranges_in_source(upper), complement(outer_ranges, all_bytes));
      const std::vector<Range> within = translate(pieces_, ranges, own);
      if (within.empty()) {
        continue;
      }
      const auto number = static_cast<std::uint32_t>(sysfs::read_number(upper + "/partition").value_or(0));
      const std::vector<User> users = users_of_devices({upper});
      PartitionUse layer{.number = number,
                         .offset_bytes = within.front().begin,
                         .size_bytes = total_size(ranges),
                         .used_bytes = total_size(ranges),
                         .type = type_of(upper),
                         .whole_reason = !users.empty() && users.front().writes
                                             ? busy_reason
                                             : "it shares its partition with a volume that is in use",
                         .name = number != 0 ? "" : name_of(upper)};
      add_layers(layer, upper, ranges, busy_reason);
      note_use(layer, ranges);
      outer.layers.push_back(std::move(layer));
    }
    std::sort(outer.layers.begin(), outer.layers.end(),
              [](const PartitionUse& a, const PartitionUse& b) { return a.offset_bytes < b.offset_bytes; });
  }

  const Stack& stack_;
  const std::vector<Range>& free_;
  bool is_left_out_;
  std::vector<Piece> pieces_;
};

void describe_busy_partitions(std::vector<PartitionUse>& partitions, const Stack& stack,
                              const std::vector<Range>& free, bool is_left_out) {
  const UseOfLayers use(stack, free, is_left_out);
  const std::vector<User> users = find_users(stack.source());
  for (PartitionUse& partition : partitions) {
    const bool is_busy = std::any_of(users.begin(), users.end(), [&](const User& user) {
      return user.writes && !intersection(user.range, range_of(partition)).empty();
    });
    if (is_busy && !partition.whole_reason.empty()) {
      use.describe_partition(partition);
    }
  }
}

std::vector<Range> free_space_as_it_stands(const Stack& stack) {
  const std::vector<Piece> pieces = linear_pieces(stack.source().directory);
  std::vector<Range> free = stack.free_space(pieces);
  const auto add = [&](const std::string& directory, const std::vector<Range>& ranges) {
    if (!ranges.empty() && !stack.may_hide_a_volume(directory)) {
      free = either(std::move(free), translate(linear_pieces(directory), ranges, pieces));
    }
  };
  for (const Stack::Mounted& each : stack.mounted()) {
    if (each.folder && each.is_fat() && each.mount.type != "exfat") {
      add(each.directory, free_space_by_reader("vfat", each.directory, true));
    }
  }
  for (const std::string& directory : stack.devices()) {
    add(directory, unallocated_extents(directory));
  }
  return free;
}

}  // namespace

std::vector<Range> find_free_space_in_use(const Stack& stack) {
  // A FAT is read from the disk, which must know of every cluster that was written before this call.
  stack.sync_fat();
  return free_space_as_it_stands(stack);
}

void leave_out_free_space_in_use(ContentMap& content, const Footprint& source,
                                 const std::vector<Range>& free) {
  content.ranges = without(content.ranges, free);
  describe_busy_partitions(content.partitions, Stack(source), free, true);
}

void show_use_of_busy_partitions(std::vector<PartitionUse>& partitions, const Footprint& source) {
  if (source.directory.empty() ||
      std::all_of(partitions.begin(), partitions.end(),
                  [](const PartitionUse& each) { return each.whole_reason.empty(); })) {
    return;
  }
  try {
    const Stack stack(source);
    describe_busy_partitions(partitions, stack, free_space_as_it_stands(stack), false);
  } catch (const Error&) {
    // Only root may read the tables of mappings, and the map is right without this.
    return;
  }
}

}  // namespace nvmeext
