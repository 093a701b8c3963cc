#include "owners/owners.hpp"

#include <map>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"
#include "formats/partitions.hpp"
#include "formats/table.hpp"
#include "host/disks.hpp"
#include "host/mount_points.hpp"
#include "host/sysfs.hpp"
#include "owners/mounted.hpp"

namespace nvmeext {
namespace {

using formats::Area;
using formats::Claim;
using formats::Claims;
using formats::Doubt;

formats::OwnerFinder* finder_for(const std::string& type) {
  static const std::map<std::string, formats::OwnerFinder*> finders{
      {"ext2", formats::find_ext_owners}, {"ext3", formats::find_ext_owners},
      {"ext4", formats::find_ext_owners}, {"ntfs", formats::find_ntfs_owners},
      {"vfat", formats::find_fat_owners}, {"exfat", formats::find_exfat_owners}};
  return finders.contains(type) ? finders.at(type) : nullptr;
}

std::string advice_for(const std::string& type) {
  if (type == "xfs" || type == "btrfs") {
    return "mount it, read-only if you like, and scan again to get the paths";
  }
  if (type == "swap") {
    return "it is swap space, which has no files";
  }
  if (type == "crypto_LUKS" || type == "BitLocker") {
    return "unlock it with cryptsetup, and scan the device in /dev/mapper to get the paths";
  }
  if (type == "LVM2_member" || type == "linux_raid_member") {
    return "activate it, and scan the volume's own device to get the paths";
  }
  return type.empty()
             ? "no file system was recognised there"
             : fmt::format("nvmeext cannot name the files of {}; read them all to see which one fails", type);
}

/// The block device that the host has built for a volume on `directory`; "" if it has none.
std::string device_of_volume(const std::string& directory, const std::string& name) {
  // Device-mapper joins the names of the group and the volume with a dash, and doubles their own dashes.
  std::string mapped;
  for (const char letter : name) {
    mapped += letter == '-' ? "--" : letter == '/' ? "-" : std::string(1, letter);
  }
  for (const std::string& holder : directory.empty() ? std::vector<std::string>() : holders_of(directory)) {
    if (sysfs::read_text(holder + "/dm/name") == mapped ||
        sysfs::read_text(holder + "/md/level") == "raid1") {
      return holder;
    }
  }
  return "";
}

/// A partition or a volume, as the descent finds it.
struct OwnedLayer {
  Area strict;
  Area forgiving;
  std::vector<Range> wanted;
  std::string directory;  ///< In sysfs, if the host has a block device for it.
  int depth = 0;
};

/// Goes down through the layers. Each function returns owners in the bytes of its own layer.
class OwnerDescent {
 public:
  OwnerDescent(std::string name, Monitor& monitor) : name_(std::move(name)), monitor_(monitor) {}

  /// `devices` are the host's block devices within it.
  std::vector<Owner> of_disk(const OwnedLayer& disk, std::uint32_t sector_size,
                             const std::vector<DevicePlace>& devices) {
    const auto device_at = [&](Range range) {
      std::string chosen;
      for (const DevicePlace& device : devices) {
        if (device.range.begin == range.begin &&
            (chosen.empty() || !mounts_of_device(device.directory).empty())) {
          chosen = device.directory;
        }
      }
      return chosen;
    };
    const DiskView view{
        .name = name_,
        .size_bytes = disk.strict.size(),
        .sector_size = sector_size,
        .read = [&](std::uint64_t offset, MutableBytes data) { disk.forgiving.read(offset, data); }};
    std::vector<Owner> owners;
    for (const PartitionUse& partition : probe_partitions(view)) {
      const Range range = intersection(range_of(partition), {0, view.size_bytes});
      const std::string directory =
          partition.number == 0 && devices.empty() ? disk.directory : device_at(range);
      descend(disk, {range}, directory, owners, [&](const OwnedLayer& inner) {
        std::vector<Owner> found = of_content(inner, partition.type);
        const std::string doubt = doubt_of(partition, inner.strict);
        for (Owner& owner : found) {
          if (!doubt.empty() && owner.kind != OwnerKind::unknown && owner.mountpoint.empty()) {
            owner.kind = owner.kind == OwnerKind::free ? OwnerKind::unknown : owner.kind;
            owner.detail = "the file system may be a leftover, because " + doubt;
            owner.stamp.clear();
            owner.unwritten = false;
          }
          if (disk.depth == 0) {
            owner.partition = partition.number;
          } else if (partition.number != 0) {
            add_volume(owner, fmt::format("partition {}", partition.number));
          }
        }
        return found;
      });
    }
    for (const Range range : unowned(disk.wanted, owners)) {
      owners.push_back({{range, OwnerKind::unknown, "",
                         "it is in no partition: the partition table, a boot loader or unused space"}});
    }
    return owners;
  }

 private:
  /// Why its signature may be that of an earlier file system; "" if there is no such doubt.
  static std::string doubt_of(const PartitionUse& partition, const Area& strict) {
    try {
      if (partition.number == 0) {
        strict.read(0, std::min<std::uint64_t>(strict.size(), 512));
      }
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        throw;
      }
      return "the first block is lost, and may have held a partition table";
    }
    return partition.whole_reason;
  }

  static void add_volume(Owner& owner, const std::string& outer) {
    owner.volume = owner.volume.empty() ? outer : outer + ", " + owner.volume;
  }

  static std::vector<Range> unowned(const std::vector<Range>& wanted, const std::vector<Owner>& owners) {
    Claims claims(wanted);
    claims.found.assign(owners.begin(), owners.end());
    return claims.unclaimed();
  }

  /// Has `look` find the owners within these pieces of `outer`, and adds them in the bytes of `outer`.
  static void descend(const OwnedLayer& outer, const std::vector<Range>& pieces, const std::string& directory,
                      std::vector<Owner>& owners,
                      const std::function<std::vector<Owner>(const OwnedLayer&)>& look) {
    std::vector<Range> wanted;
    std::uint64_t start = 0;
    for (const Range piece : pieces) {
      for (const Range range : without({piece}, without({piece}, outer.wanted))) {
        append_merged(wanted, {start + range.begin - piece.begin, start + range.end - piece.begin});
      }
      start += piece.size();
    }
    if (wanted.empty()) {
      return;
    }
    const formats::Pieces map(pieces);
    for (const Owner& owner : look(
             {outer.strict.part(pieces), outer.forgiving.part(pieces), wanted, directory, outer.depth + 1})) {
      std::uint64_t position = owner.range.begin;
      map.locate(owner.range, [&](Range piece) {
        Owner& placed = owners.emplace_back(owner);
        placed.file_offset = owner.within({position, owner.range.end}).file_offset;
        placed.range = piece;
        position += piece.size();
      });
    }
  }

  std::vector<Owner> of_content(const OwnedLayer& layer, const std::string& type) {
    Claims claims(layer.wanted);
    std::vector<Owner> owners;
    const std::optional<Mount> mount = best_mount(layer.directory);
    std::string unknown = advice_for(type);
    if (mount && can_ask_kernel(*mount)) {
      unknown = find_mounted_owners(*mount, layer.directory, claims, monitor_);
    } else if (formats::is_known(type)) {
      unknown = read_claims(layer, type, mount && mount->writes(), claims, owners);
      claims.found.insert(claims.found.begin(), owners.begin(), owners.end());
    }
    for (const Range range : claims.unclaimed()) {
      claims.add({range, OwnerKind::unknown, "", unknown});
    }
    for (std::size_t i = owners.size(); i < claims.found.size(); ++i) {
      owners.push_back({claims.found[i], 0, "", type, mount ? mount->point : ""});
    }
    return owners;
  }

  /// Adds the owners within volumes to `inner`. Returns what to say of the bytes that are left.
  std::string read_claims(const OwnedLayer& layer, const std::string& type, bool is_changing, Claims& claims,
                          std::vector<Owner>& inner) {
    formats::Findings found;
    std::optional<Doubt> doubt = formats::read_layer(type, layer.strict, Effort::exact, found);
    if (is_changing) {
      doubt.emplace(Doubt::Kind::unclean, "it is mounted; unmount it, and scan again");
      found.free.clear();
    }
    for (const formats::InnerVolume& volume : found.volumes) {
      descend(layer, volume.pieces, device_of_volume(layer.directory, volume.name), inner,
              [&](const OwnedLayer& each) { return of_volume(each, volume, type); });
    }
    formats::OwnerFinder* const finder = finder_for(type);
    if (finder != nullptr) {
      run_finder(finder, layer.forgiving, claims);
    }
    for (Claim& claim : claims.found) {
      claim.stamp = doubt ? "" : claim.stamp;
      claim.unwritten = claim.unwritten && !doubt;
    }
    const std::vector<Range> left = claims.unclaimed();
    for (const Range range : without(left, without(left, found.free))) {
      claims.add({range, OwnerKind::free});
    }
    if (doubt) {
      return finder != nullptr ? "no file was found there, but " + doubt->reason : advice_for(type);
    }
    // What is in use and belongs to no file that was found may be a file whose inode or entry is lost.
    return finder != nullptr        ? "it is not free, but no file was found there"
           : !found.volumes.empty() ? "it is in no volume"
                                    : advice_for(type);
  }

  static void run_finder(formats::OwnerFinder* finder, const Area& area, Claims& claims) {
    try {
      finder(area, claims);
    } catch (const Doubt&) {
      // The claims that it has made so far stand.
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        throw;
      }
    }
  }

  std::vector<Owner> of_volume(const OwnedLayer& layer, const formats::InnerVolume& volume,
                               const std::string& type) {
    constexpr int deepest = 20;
    std::vector<Owner> owners;
    if (volume.whole_reason.empty() && layer.depth < deepest) {
      owners = of_disk(layer, 0, {});
    } else {
      for (const Range range : layer.wanted) {
        owners.push_back({{range, OwnerKind::unknown, "", advice_for(type)}});
      }
    }
    for (Owner& owner : owners) {
      add_volume(owner, volume.name);
    }
    return owners;
  }

  std::string name_;
  Monitor& monitor_;
};

/// The host's block devices within a disk, in the disk's own bytes.
std::vector<DevicePlace> devices_of(const Traits& traits) {
  const Place& place = traits.footprint.place;
  const bool is_plain = traits.info.type != EndpointType::image && traits.as_source.snapshot_id.empty();
  std::vector<DevicePlace> devices = is_plain ? devices_within(place) : std::vector<DevicePlace>();
  std::erase_if(devices, [&](const DevicePlace& device) { return device.range.begin < place.range.begin; });
  for (DevicePlace& device : devices) {
    device.range = {device.range.begin - place.range.begin, device.range.end - place.range.begin};
  }
  return devices;
}

}  // namespace

DiskView view_without(Source& disk, const std::vector<Range>& lost, Monitor& monitor) {
  DiskView view = view_of(disk, monitor);
  view.fd = -1;
  view.read = [read = view.read, lost, name = view.name](std::uint64_t offset, MutableBytes data) {
    if (formats::touches(lost, {offset, offset + data.size()})) {
      fail_errno(EIO, "{} has lost a block near byte {}", name, offset);
    }
    read(offset, data);
  };
  return view;
}

DiskView forgiving_view(const DiskView& strict, const std::vector<Range>& lost) {
  DiskView view = strict;
  view.read = [read = strict.read, lost](std::uint64_t offset, MutableBytes data) {
    const Range whole{offset, offset + data.size()};
    fill(data, 0);
    for (const Range part : formats::touches(lost, whole) ? complement(lost, whole) : std::vector{whole}) {
      const MutableBytes piece = data.subspan(part.begin - offset, part.size());
      try {
        read(part.begin, piece);
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::io) {
          throw;
        }
        fill(piece, 0);
      }
    }
  };
  return view;
}

std::vector<Owner> find_owners(Source& disk, const std::vector<Range>& wanted, const std::vector<Range>& lost,
                               Monitor& monitor) {
  std::vector<Owner> owners;
  if (wanted.empty()) {
    return owners;
  }
  if (NVMEEXT_HAVE_FILESYSTEMS == 0) {
    for (const Range range : wanted) {
      owners.push_back({{range, OwnerKind::unknown, "", "this build cannot read file systems"}});
    }
    return owners;
  }
  monitor.begin_phase("owners", std::nullopt);
  const DiskView strict = view_without(disk, lost, monitor);
  const DiskView forgiving = forgiving_view(strict, lost);
  owners = OwnerDescent(disk.name(), monitor)
               .of_disk({Area(disk.size(), strict.read), Area(disk.size(), forgiving.read), wanted},
                        strict.sector_size, devices_of(disk.traits()));
  std::stable_sort(owners.begin(), owners.end(),
                   [](const Owner& a, const Owner& b) { return a.range.begin < b.range.begin; });
  return owners;
}

}  // namespace nvmeext
