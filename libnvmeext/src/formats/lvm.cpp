// An LVM2 physical volume. Extents that no volume has are free, and plain linear volumes are read in their
// turn.
#include <set>

#include "base/text.hpp"
#include "formats/lvm_label.hpp"
#include "formats/lvm_text.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

using lvm::Section;

constexpr std::uint64_t sector_size = 512;
constexpr const char* inconsistent = "its metadata contradicts itself";

bool has_only(const Section& section, const std::set<std::string_view>& known_status) {
  const lvm::Values& status = section.list("status");
  return std::all_of(status.begin(), status.end(),
                     [&](std::string_view word) { return known_status.contains(word); });
}

const Section& find_own(const Section& group, const lvm::Label& label) {
  const Section* own = nullptr;
  for (const Section& device : group.sections_in("physical_volumes")) {
    std::string uuid(device.text("id"));
    std::erase(uuid, '-');
    if (uuid == label.uuid) {
      require(own == nullptr, inconsistent);
      own = &device;
    }
  }
  if (own == nullptr) {
    damaged("its volume group does not list it");
  }
  return *own;
}

void check_state(const Section& group, const Section& own) {
  if (group.lists("status", "CLUSTERED") ||
      (group.settings.contains("lock_type") && group.text("lock_type") != "none")) {
    unclean("its volume group is shared with other hosts");
  }
  if (!has_only(group, {"RESIZEABLE", "READ", "WRITE", "EXPORTED"}) ||
      !has_only(own, {"ALLOCATABLE", "EXPORTED"})) {
    unclean("its volume group has a status that this version does not know");
  }
  for (const Section& volume : group.sections_in("logical_volumes")) {
    if (volume.lists("status", "PVMOVE") || volume.lists("status", "LOCKED")) {
      unclean("pvmove is moving its extents; let that finish");
    }
  }
}

/// Places a group's logical volumes on one of its physical volumes.
class Placement {
 public:
  Placement(const Section& group, const Section& own, Range extents, std::uint64_t extent_size)
      : group_(group), own_(own.name), extents_(extents), extent_size_(extent_size) {
    for (const Section& device : group.sections_in("physical_volumes")) {
      devices_.insert(device.name);
    }
    for (const Section& volume : group.sections_in("logical_volumes")) {
      for (const Section& segment : volume.sections) {
        if (segment.text("type") != "striped") {
          note_uses(segment);
        }
      }
    }
  }

  InnerVolume place(const Section& volume) const {
    InnerVolume inner{std::string(group_.name).append("/").append(volume.name)};
    require(volume.sections.size() == volume.number("segment_count"), inconsistent);
    std::uint64_t next_extent = 0;
    for (const Section& segment : volume.sections) {
      require(segment.number("start_extent") == next_extent, inconsistent);
      next_extent += segment.number("extent_count");
      if (segment.text("type") == "striped") {
        place_stripes(segment, inner);
      } else {
        inner.whole_reason = "it has a segment of the type " + printable(segment.text("type"));
      }
    }
    if (const auto use = uses_.find(volume.name); use != uses_.end()) {
      inner.whole_reason = use->second;
    } else if (!volume.lists("status", "VISIBLE") ||
               !has_only(volume, {"READ", "WRITE", "VISIBLE", "FIXED_MINOR"})) {
      inner.whole_reason = "it is for LVM's own use";
    }
    return inner;
  }

 private:
  /// Every other kind of segment builds on volumes that it names. A snapshot, for one, still reads blocks
  /// that its origin's file system has freed.
  void note_uses(const Section& segment) {
    for (const auto& [key, values] : segment.settings) {
      for (const std::string_view name : key != "type" && key != "tags" ? values : lvm::Values()) {
        if (name == own_) {
          decline("it has extents in a segment of the type " + printable(segment.text("type")));
        }
        uses_[name] = key.ends_with("origin") && segment.lists("type", "snapshot")
                          ? "it is the origin of a snapshot, which may need its free space"
                          : "it is part of a volume of the type " + printable(segment.text("type"));
      }
    }
  }

  /// LVM writes a linear segment as one stripe.
  void place_stripes(const Section& segment, InnerVolume& inner) const {
    const lvm::Values& stripes = segment.list("stripes");
    const std::uint64_t stripe_count = stripes.size() / 2;
    require(stripe_count != 0 && stripe_count == segment.number("stripe_count") && stripes.size() % 2 == 0 &&
                segment.number("extent_count") % stripe_count == 0,
            inconsistent);
    const std::uint64_t count = segment.number("extent_count") / stripe_count;
    const std::uint64_t available = extents_.size() / extent_size_;
    for (std::size_t i = 0; i < stripes.size(); i += 2) {
      require(devices_.contains(stripes[i]), inconsistent);
      if (stripes[i] != own_) {
        inner.whole_reason = "part of it is on another device";
        continue;
      }
      const std::uint64_t first = lvm::number_of(stripes[i + 1]);
      require(first < available && count <= available - first, inconsistent);
      inner.pieces.push_back(
          {extents_.begin + first * extent_size_, extents_.begin + (first + count) * extent_size_});
    }
    if (stripe_count > 1) {
      inner.whole_reason = "it is striped";
    }
  }

  const Section& group_;
  std::string_view own_;
  Range extents_;
  std::uint64_t extent_size_;
  std::set<std::string_view> devices_;
  std::map<std::string_view, std::string> uses_;  ///< Why a volume of this name is whole.
};

}  // namespace

void read_lvm(const Area& area, Effort /*effort*/, Findings& found) {
  const lvm::Label label = lvm::read_label(area);
  const Section top = lvm::parse(label.metadata);
  require(top.sections.size() == 1 && top.text("contents") == "Text Format Volume Group", inconsistent);
  require_known_features(top.number("version") ^ 1U, 0);
  const Section& group = top.sections[0];
  const Section& own = find_own(group, label);

  require(group.number("extent_size") != 0 && group.number("extent_size") <= UINT32_MAX &&
              area.range(own.number("pe_start"), 0, sector_size).begin == label.data_offset,
          "its metadata disagrees with its label");
  const std::uint64_t extent_size = group.number("extent_size") * sector_size;
  require(own.number("pe_count") <= (area.size() - label.data_offset) / extent_size,
          "it is larger than its partition or volume");
  const Range extents = area.range(label.data_offset, own.number("pe_count") * extent_size);
  found.span_bytes = extents.end;
  for (const Range reserved : label.reserved) {
    require(intersection(reserved, extents).empty(), "its metadata disagrees with its label");
    found.span_bytes = std::max(found.span_bytes, reserved.end);
  }
  found.largest_sector_size = (extents.begin | extent_size) % (4 * kib) == 0 ? 4 * kib : sector_size;
  check_state(group, own);

  const Placement placement(group, own, extents, extent_size);
  std::vector<Range> used;
  for (const Section& volume : group.sections_in("logical_volumes")) {
    if (InnerVolume inner = placement.place(volume); !inner.pieces.empty()) {
      used.insert(used.end(), inner.pieces.begin(), inner.pieces.end());
      found.volumes.push_back(std::move(inner));
    }
  }
  found.free = complement(normalized(std::move(used)), extents);
}

}  // namespace nvmeext::formats
