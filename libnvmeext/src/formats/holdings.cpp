#include "formats/holdings.hpp"

#include "formats/partitions.hpp"
#include "formats/table.hpp"

namespace nvmeext {
namespace {

/// `volumes_left` bounds the reading, and the depth with it. Further volumes get only their names.
std::vector<Holding> holdings_within(const DiskView& disk, int& volumes_left) {
  ProbedDisk probed = probe_disk(disk);
  std::vector<Holding> holdings;
  for (const PartitionUse& part : probed.partitions) {
    if (part.number == 0 && part.type.empty() && !probed.has_unread_table &&
        part.whole_reason != ambiguous_reason) {
      continue;
    }
    const PartitionText& text = probed.texts[part.number];
    Holding holding{part.number, text.name, part.size_bytes, part.type, text.label, {}};
    if (part.whole_reason.empty() && (part.type == "LVM2_member" || part.type == "linux_raid_member")) {
      const formats::Area area = formats::Area(disk.size_bytes, disk.read).part({range_of(part)});
      formats::Findings found;
      formats::read_layer(part.type, area, Effort::estimate, found);
      for (const formats::InnerVolume& volume : found.volumes) {
        const formats::Area inner = area.part(volume.pieces);
        Holding layer;
        if (volume.whole_reason.empty() && volumes_left-- > 0) {
          layer.layers = holdings_within(view_of_area(inner, disk.name), volumes_left);
        }
        if (layer.layers.size() == 1 && layer.layers[0].number == 0) {
          layer = Holding(std::move(layer.layers[0]));
        }
        layer.name = volume.name;
        layer.size_bytes = inner.size();
        holding.layers.push_back(std::move(layer));
      }
    }
    holdings.push_back(std::move(holding));
  }
  return holdings;
}

}  // namespace

std::vector<Holding> list_holdings(const DiskView& disk) {
  int volumes_left = 16;
  return holdings_within(disk, volumes_left);
}

}  // namespace nvmeext
