#include "allocation/unlocked_layers.hpp"

#include "allocation/device_view.hpp"
#include "base/fail.hpp"
#include "formats/content.hpp"
#include "formats/partitions.hpp"
#include "formats/vetoes.hpp"
#include "host/sysfs.hpp"
#include "tracking/stack.hpp"

namespace nvmeext {
namespace {

constexpr std::string_view luks_type = "crypto_LUKS";

bool holds_luks(const std::vector<PartitionUse>& layers) {
  return std::any_of(layers.begin(), layers.end(), [](const PartitionUse& layer) {
    return layer.type == luks_type || holds_luks(layer.layers);
  });
}

/// The LUKS volume that begins at `offset_bytes` of what holds `layers`, and then the layers around it.
std::vector<PartitionUse*> find_luks(std::vector<PartitionUse>& layers, std::uint64_t offset_bytes,
                                     std::uint64_t size_bytes) {
  for (PartitionUse& layer : layers) {
    if (layer.type == luks_type && layer.offset_bytes == offset_bytes && layer.size_bytes == size_bytes &&
        layer.layers.empty()) {
      return {&layer};
    }
    if (layer.offset_bytes <= offset_bytes) {
      if (auto path = find_luks(layer.layers, offset_bytes - layer.offset_bytes, size_bytes); !path.empty()) {
        path.push_back(&layer);
        return path;
      }
    }
  }
  return {};
}

/// What the outer disk and the other open volumes hold, such as a hibernation image, counts here too.
std::vector<DiskView> beside(const std::string& mapping, const std::vector<std::string>& mappings,
                             const DiskView& disk) {
  std::vector<DiskView> views = disk.neighbours ? disk.neighbours() : std::vector<DiskView>();
  views.push_back(disk);
  for (const std::string& other : mappings) {
    if (other != mapping) {
      views.push_back(view_of_device(other));
    }
  }
  return views;
}

void map_one(ContentMap& content, const DiskView& disk, const Stack& stack, const std::string& mapping,
             const std::vector<std::string>& mappings) {
  const std::vector<Piece> source = linear_pieces(stack.source().directory);
  const std::vector<Piece> own = linear_pieces(mapping);
  const std::vector<std::string> lowers = sysfs::list(mapping + "/slaves");
  const std::vector<Range> ranges = translate(own, {all_bytes}, source);
  if (lowers.size() != 1 || mapping_kinds(mapping) != std::vector<std::string>{"crypt"} || ranges.empty() ||
      std::any_of(ranges.begin(), ranges.end(),
                  [&](Range range) { return !veto_by_writers(disk, range).empty(); })) {
    return;
  }
  const std::string lower = real_path(mapping + "/slaves/" + lowers.front());
  const std::vector<Piece> lower_pieces = linear_pieces(lower);
  const std::vector<Range> start = translate(lower_pieces, {{0, 512}}, source);
  const std::vector<PartitionUse*> path =
      start.empty() ? std::vector<PartitionUse*>()
                    : find_luks(content.partitions, start.front().begin, lower_pieces.back().range.end);
  DiskView plain = view_of_device(mapping);
  if (path.empty() || path.front()->whole_reason != encrypted_reason ||
      total_size(ranges) != plain.size_bytes) {
    return;
  }
  plain.neighbours = [&] { return beside(mapping, mappings, disk); };
  ProbedDisk probed = probe_disk(plain);
  const std::vector<Range> free = translate(
      own, find_free_space(plain, probed.partitions, [](const PartitionUse&) { return true; }), source);
  PartitionUse layer = probed.table.empty() ? probed.partitions.at(0)
                                            : PartitionUse{.size_bytes = plain.size_bytes,
                                                           .used_bytes = plain.size_bytes - total_size(free),
                                                           .type = probed.table,
                                                           .layers = probed.partitions};
  layer.offset_bytes = translate(own, {all_bytes}, lower_pieces).at(0).begin;
  layer.name = sysfs::read_text(mapping + "/dm/name").value_or("");
  path.front()->whole_reason.clear();
  path.front()->layers = {std::move(layer)};
  for (PartitionUse* outer : path) {
    outer->used_bytes -= total_size(free);
  }
  content.ranges = without(content.ranges, free);
}

}  // namespace

bool skips_within_luks(const std::vector<PartitionUse>& layers) {
  return std::any_of(layers.begin(), layers.end(), [](const PartitionUse& layer) {
    return (layer.type == luks_type && layer.used_bytes < layer.size_bytes) ||
           skips_within_luks(layer.layers);
  });
}

void leave_out_free_space_in_luks(ContentMap& content, const DiskView& disk, const Footprint& source) {
  if (source.directory.empty() || !holds_luks(content.partitions)) {
    return;
  }
  const Stack stack(source);
  // The lowest first, so that one volume is found within another.
  std::vector<std::string> mappings;
  std::copy_if(stack.devices().rbegin(), stack.devices().rend(), std::back_inserter(mappings),
               [&](const std::string& each) { return each != source.directory && is_open_luks(each); });
  if (mappings.empty() || !stack.any_writer().empty()) {
    return;
  }
  for (const std::string& mapping : mappings) {
    try {
      map_one(content, disk, stack, mapping, mappings);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::interrupted) {
        throw;
      }
      content.warnings.push_back(fmt::format("{}; its LUKS volume is copied whole", error.what()));
    }
  }
}

}  // namespace nvmeext
