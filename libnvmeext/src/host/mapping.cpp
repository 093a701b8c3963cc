#include "host/mapping.hpp"

#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <sys/ioctl.h>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

struct Target {
  Range range;
  std::string kind;
  std::string parameters;  ///< For a linear one alone: those of others may hold keys.
};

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
      const std::string kind = spec.target_type;
      targets.push_back({{spec.sector_start * 512, (spec.sector_start + spec.length) * 512},
                         kind,
                         kind == "linear" ? start + offset + sizeof spec : ""});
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

std::vector<Piece> linear_pieces(const std::string& directory) {
  const std::vector<Target> targets = read_table(directory);
  std::vector<Piece> pieces;
  if (targets.empty() || !std::all_of(targets.begin(), targets.end(),
                                      [](const Target& target) { return target.kind == "linear"; })) {
    const std::uint64_t size = sysfs::read_number(directory + "/size").value_or(0) * 512;
    const Place place = block_footprint(directory).place;
    return {{{0, size}, {place.root, {place.range.begin, place.range.begin + size}}}};
  }
  for (const Target& target : targets) {
    const auto words = split_words(target.parameters);
    const std::uint64_t offset = parse_number(words.at(1), "the offset of a linear mapping") * 512;
    add_part(linear_pieces(real_path(fmt::format("/sys/dev/block/{}", words[0]))),
             {offset, offset + target.range.size()}, target.range.begin, pieces);
  }
  return pieces;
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
