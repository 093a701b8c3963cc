#include "host/mapping.hpp"

#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <sys/ioctl.h>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/disks.hpp"
#include "host/raid.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

struct Target {
  Range range;
  std::string kind;
  /// The device, as "MAJOR:MINOR", on which each of its sectors has one place. Otherwise "".
  std::string lower;
  std::uint64_t lower_offset_bytes = 0;
};

/// The parameters of an encrypting target may hold its key, so they are not copied.
void read_parameters(std::string_view parameters, Target& target) {
  const std::vector<std::string_view> words = split_words(parameters);
  const std::size_t device = target.kind == "crypt" ? 3 : 0;
  const bool has_tags = std::any_of(words.begin(), words.end(),
                                    [](std::string_view word) { return word.starts_with("integrity:"); });
  if ((target.kind == "linear" || target.kind == "crypt") && !has_tags && words.size() > device + 1) {
    if (const auto sector = to_number(words[device + 1])) {
      target.lower = words[device];
      target.lower_offset_bytes = *sector * 512;
    }
  }
}

std::vector<Target> read_table(const std::string& directory) {
  const auto number = path_status(directory + "/dm") ? sysfs::device_number(directory) : std::nullopt;
  if (!number) {
    return {};
  }
  const File control = File::open("/dev/mapper/control", O_RDWR);
  for (std::uint32_t size_bytes = 16384;; size_bytes *= 4) {
    std::vector<std::uint64_t> memory(size_bytes / 8);
    auto& request = *reinterpret_cast<dm_ioctl*>(memory.data());
    request.version[0] = DM_VERSION_MAJOR;
    request.data_size = size_bytes;
    request.data_start = sizeof request;
    request.flags = DM_STATUS_TABLE_FLAG | DM_SECURE_DATA_FLAG;
    request.dev = *number;
    if (ioctl(control.fd(), DM_TABLE_STATUS, &request) != 0) {
      fail_errno(errno, "cannot read the table of {}", base_name(directory));
    }
    if ((request.flags & DM_BUFFER_FULL_FLAG) != 0) {
      continue;
    }
    std::vector<Target> targets;
    const char* start = reinterpret_cast<const char*>(memory.data()) + request.data_start;
    for (std::uint32_t offset = 0; targets.size() < request.target_count;) {
      const auto& spec = *reinterpret_cast<const dm_target_spec*>(start + offset);
      targets.push_back(
          {{spec.sector_start * 512, (spec.sector_start + spec.length) * 512}, spec.target_type});
      read_parameters(start + offset + sizeof spec, targets.back());
      offset = spec.next;
    }
    explicit_bzero(memory.data(), size_bytes);
    return targets;
  }
}

/// Adds `part` of a device, as a range that begins at `begin`.
void add_part(const std::vector<Piece>& lower, Range part, std::uint64_t begin, std::vector<Piece>& pieces) {
  for (const Piece& piece : lower) {
    if (const Range shared = intersection(piece.range, part); !shared.empty()) {
      const std::uint64_t at = begin + shared.begin - part.begin;
      const std::uint64_t under = piece.place.range.begin + shared.begin - piece.range.begin;
      pieces.push_back({{at, at + shared.size()}, {piece.place.root, {under, under + shared.size()}}});
    }
  }
}

}  // namespace

std::vector<std::string> mapping_kinds(const std::string& directory) {
  std::vector<std::string> kinds;
  for (const Target& target : read_table(directory)) {
    kinds.push_back(target.kind);
  }
  return kinds;
}

std::string logical_volume_name(const std::string& directory) {
  if (!sysfs::read_text(directory + "/dm/uuid").value_or("").starts_with("LVM-")) {
    return "";
  }
  // LVM joins the group, the volume and a suffix with dashes, and doubles the dashes within them.
  const std::string mapping = sysfs::read_text(directory + "/dm/name").value_or("");
  std::string name;
  bool in_volume = false;
  for (std::size_t i = 0; i < mapping.size(); ++i) {
    if (mapping[i] != '-' || mapping[i + 1] == '-') {
      name += mapping[i];
      i += mapping[i] == '-' ? 1 : 0;
    } else if (std::exchange(in_volume, true)) {
      break;
    } else {
      name += '/';
    }
  }
  return name;
}

bool is_open_luks(const std::string& directory) {
  return sysfs::read_text(directory + "/dm/uuid").value_or("").starts_with("CRYPT-LUKS");
}

std::vector<Piece> linear_pieces(const std::string& directory) {
  const std::uint64_t size = sysfs::read_number(directory + "/size").value_or(0) * 512;
  const std::vector<Target> targets = read_table(directory);
  std::vector<Piece> pieces;
  if (const std::string disk = whole_disk(directory); disk != directory) {
    const std::uint64_t start = sysfs::read_number(directory + "/start").value_or(0) * 512;
    add_part(linear_pieces(disk), {start, start + size}, 0, pieces);
  } else if (const auto array = read_array(directory); array && array->is_plain_mirror) {
    for (const RaidMember& member : array->members) {
      if (member.is_written) {
        add_part(linear_pieces(member.directory), member.data, 0, pieces);
      }
    }
  } else if (std::none_of(targets.begin(), targets.end(),
                          [](const Target& target) { return target.lower.empty(); })) {
    for (const Target& target : targets) {
      add_part(linear_pieces(real_path("/sys/dev/block/" + target.lower)),
               {target.lower_offset_bytes, target.lower_offset_bytes + target.range.size()},
               target.range.begin, pieces);
    }
  }
  if (pieces.empty()) {
    const Place place = block_footprint(directory).place;
    return {{{0, size}, {place.root, {place.range.begin, place.range.begin + size}}}};
  }
  std::stable_sort(pieces.begin(), pieces.end(),
                   [](const Piece& a, const Piece& b) { return a.range.end < b.range.end; });
  return pieces;
}

std::vector<Range> translate(const std::vector<Piece>& from, const std::vector<Range>& ranges,
                             const std::vector<Piece>& to) {
  std::vector<Range> result;
  for (const Piece& piece : from) {
    auto next = std::partition_point(ranges.begin(), ranges.end(),
                                     [&](Range range) { return range.end <= piece.range.begin; });
    for (; next != ranges.end() && next->begin < piece.range.end; ++next) {
      const Range part = intersection(*next, piece.range);
      const std::uint64_t begin = piece.place.range.begin + part.begin - piece.range.begin;
      const std::vector<Range> found = ranges_of(to, piece.place.root, {begin, begin + part.size()});
      result.insert(result.end(), found.begin(), found.end());
    }
  }
  return normalized(std::move(result));
}

std::vector<Range> ranges_of(const std::vector<Piece>& pieces, const std::string& root, Range range) {
  std::vector<Range> ranges;
  for (const Piece& piece : pieces) {
    if (const Range shared = intersection(piece.place.range, range);
        !shared.empty() && piece.place.root == root) {
      const std::uint64_t begin = piece.range.begin + shared.begin - piece.place.range.begin;
      ranges.push_back({begin, begin + shared.size()});
    }
  }
  return ranges;
}

}  // namespace nvmeext
