// The owners of clusters in FAT12, FAT16 and FAT32.
#include <fmt/core.h>

#include "base/text.hpp"
#include "formats/claims.hpp"
#include "formats/fat_geometry.hpp"

namespace nvmeext::formats {
namespace {

/// Walks the directories by the first table alone, so that it works on a volume that is dirty or damaged.
class FatOwners {
 public:
  FatOwners(const Area& area, const FatGeometry& geometry, Claims& claims)
      : area_(area),
        geometry_(geometry),
        claims_(claims),
        taken_(first_fat_cluster + geometry.cluster_count) {}

  void run(Bytes boot) {
    claims_.add_metadata({0, geometry_.tables[0].begin}, "the boot sectors");
    claims_.add_metadata({geometry_.tables[0].begin, geometry_.fixed_root.begin},
                         "the file allocation table");
    claims_.add({geometry_.fixed_root, OwnerKind::directory, "/"});
    pending_.emplace_back("", geometry_.width == 32 ? claim(le32(boot, 44), OwnerKind::directory, "/")
                                                    : std::vector{geometry_.fixed_root});
    while (!pending_.empty()) {
      const auto [path, pieces] = std::move(pending_.back());
      pending_.pop_back();
      // A directory has 65,536 entries at most.
      const Area directory = area_.part(pieces);
      visit(path, directory.read(0, std::min(directory.size(), 65536 * fat_entry_bytes)));
    }
  }

 private:
  std::uint64_t next(std::uint64_t cluster) {
    // All of a FAT12 is within the first window.
    constexpr std::uint64_t window_entries = 16384;
    const std::uint64_t first = round_down(cluster, window_entries);
    if (window_.empty() || first != window_first_) {
      const std::uint64_t begin = geometry_.tables[0].begin + first * geometry_.width / 8;
      window_ =
          area_.read(begin, std::min(window_entries * geometry_.width / 8, geometry_.tables[0].end - begin));
      window_first_ = first;
    }
    return geometry_.entry(window_, cluster - first);
  }

  /// Returns the pieces of a directory.
  std::vector<Range> claim(std::uint64_t cluster, OwnerKind kind, const std::string& path) {
    std::vector<Range> pieces;
    for (std::uint64_t offset = 0; cluster < geometry_.bad_mark(); offset += geometry_.cluster_size) {
      if (cluster < first_fat_cluster || cluster >= taken_.size() || taken_[cluster]) {
        break;
      }
      taken_[cluster] = true;
      const Range range = geometry_.bytes_of(cluster, 1);
      if (claims_.wants(range)) {
        claims_.add({.range = range, .kind = kind, .path = path, .file_offset = offset});
      }
      if (kind == OwnerKind::directory) {
        pieces.push_back(range);
      }
      cluster = next(cluster);
    }
    return pieces;
  }

  static std::string short_name(Bytes entry) {
    const auto part = [&](std::size_t offset, std::size_t length, unsigned lower_bit) {
      const std::string_view text = trim(text_of(field(entry, offset, length)));
      return bit(entry[12], lower_bit) ? lower_case(text) : std::string(text);
    };
    const std::string extension = part(8, 3, 4);
    return part(0, 8, 3) + (extension.empty() ? "" : '.' + extension);
  }

  void visit(const std::string& parent, Bytes entries) {
    Block long_name;
    for (; !entries.empty() && entries[0] != 0; entries = rest(entries, fat_entry_bytes)) {
      const Bytes entry = field(entries, 0, fat_entry_bytes);
      if (entry[0] != 0xe5 && bits(entry[11], 5, 0) == 0x0f) {
        // The parts come last first, and bit 6 marks the last.
        long_name.resize(bit(entry[0], 6) ? 0 : long_name.size());
        for (const Bytes piece : {field(entry, 28, 4), field(entry, 14, 12), field(entry, 1, 10)}) {
          long_name.insert(long_name.begin(), piece.begin(), piece.end());
        }
        continue;
      }
      const std::string name = long_name.empty() ? short_name(entry) : utf8_of(long_name);
      long_name.clear();
      const std::uint64_t cluster = le16(entry, 26) | (geometry_.width == 32 ? le16(entry, 20) << 16U : 0);
      if (entry[0] == 0xe5 || entry[0] == '.' || bit(entry[11], 3) || cluster == 0) {
        continue;
      }
      const std::string path = fmt::format("{}/{}", parent, name);
      if (bit(entry[11], 4)) {
        pending_.emplace_back(path, claim(cluster, OwnerKind::directory, path));
      } else {
        claim(cluster, OwnerKind::file, path);
      }
    }
  }

  const Area& area_;
  const FatGeometry& geometry_;
  Claims& claims_;
  std::vector<bool> taken_;
  std::vector<std::pair<std::string, std::vector<Range>>> pending_;
  Block window_;
  std::uint64_t window_first_ = 0;
};

}  // namespace

void find_fat_owners(const Area& area, Claims& claims) {
  const Block boot = area.read(0, 512);
  Findings found;
  const FatGeometry geometry = read_fat_geometry(area, boot, found);
  FatOwners(area, geometry, claims).run(boot);
}

}  // namespace nvmeext::formats
