// exFAT. A file in one piece has no chain in the table, so only the directories can vouch for the bitmap.
#include <bit>
#include <optional>
#include <set>

#include "formats/bitmap.hpp"
#include "formats/claims.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

constexpr std::uint64_t first_cluster = 2;
constexpr std::uint64_t end_of_chain = 0xffffffff;
constexpr std::uint64_t largest_directory = 256 * mib;
constexpr std::size_t entry_bytes = 32;
constexpr const char* broken_directory = "a directory is damaged";

// The types of directory entries.
constexpr std::uint8_t bitmap_entry = 0x81;
constexpr std::uint8_t upper_case_entry = 0x82;
constexpr std::uint8_t label_entry = 0x83;
constexpr std::uint8_t file_entry = 0x85;
constexpr std::uint8_t stream_entry = 0xc0;
constexpr std::uint8_t name_entry = 0xc1;

struct Allocation {
  std::uint64_t cluster = 0;
  std::optional<std::uint64_t> size_bytes;  ///< The root directory has none.
  bool contiguous = false;
};

Allocation allocation_of(Bytes entry, bool contiguous) {
  return {le32(entry, 20), le64(entry, 24), contiguous};
}

/// The clusters, and the table that chains them.
class Heap {
 public:
  Heap(const Area& volume, Bytes boot, std::uint64_t sector_size)
      : volume_(volume),
        table_(volume.part({volume.range(le32(boot, 80), le32(boot, 84), sector_size)})),
        origin_(le32(boot, 88) * sector_size),
        cluster_size_(sector_size << u8(boot, 109)),
        cluster_count_(le32(boot, 92)) {
    volume.range(origin_, cluster_count_ * cluster_size_);
    require(le32(boot, 80) >= 24 && le32(boot, 80) + le32(boot, 84) <= le32(boot, 88),
            "its boot sector is damaged");
  }

  std::uint64_t origin() const { return origin_; }
  std::uint64_t cluster_size() const { return cluster_size_; }
  std::uint64_t cluster_count() const { return cluster_count_; }

  /// Visits clusters counted from 0, as the bitmap counts them.
  void for_each_run(const Allocation& allocation,
                    const std::function<void(std::uint64_t, std::uint64_t)>& visit) {
    const char* broken = "a file's size disagrees with its clusters";
    std::uint64_t left = divide_up(allocation.size_bytes.value_or(largest_directory), cluster_size_);
    std::uint64_t cluster = left != 0 ? allocation.cluster : end_of_chain;
    while (cluster != end_of_chain) {
      const std::uint64_t count = allocation.contiguous ? left : 1;
      require(left != 0 && cluster >= first_cluster && cluster - first_cluster + count <= cluster_count_,
              broken);
      visit(cluster - first_cluster, count);
      left -= count;
      cluster = allocation.contiguous ? end_of_chain : next(cluster);
    }
    require(left == 0 || !allocation.size_bytes, broken);
  }

  Area open(const Allocation& allocation) {
    std::vector<Range> pieces;
    for_each_run(allocation, [&](std::uint64_t first, std::uint64_t count) {
      const std::uint64_t begin = origin_ + first * cluster_size_;
      if (pieces.empty() || pieces.back().end != begin) {
        pieces.push_back({begin, begin});
      }
      pieces.back().end += count * cluster_size_;
    });
    return volume_.part(std::move(pieces));
  }

 private:
  std::uint64_t next(std::uint64_t cluster) {
    constexpr std::uint64_t window_bytes = 16 * kib;
    const std::uint64_t offset = table_.range(cluster, 1, 4).begin;
    if (window_.empty() || round_down(offset, window_bytes) != window_offset_) {
      window_offset_ = round_down(offset, window_bytes);
      window_ = table_.read(window_offset_, std::min(window_bytes, table_.size() - window_offset_));
    }
    return le32(window_, offset - window_offset_);
  }

  const Area& volume_;
  Area table_;
  std::uint64_t origin_;
  std::uint64_t cluster_size_;
  std::uint64_t cluster_count_;
  Block window_;
  std::uint64_t window_offset_ = 0;
};

/// Visits each primary entry that is in use, together with its secondary ones, until `visit` returns false.
void for_each_set(const Area& directory, const std::function<bool(Bytes)>& visit) {
  constexpr std::uint64_t step = 32 * kib;
  Block set;
  std::uint64_t missing = 0;
  bool ended = false;
  for (std::uint64_t offset = 0; offset < directory.size() && !ended; offset += step) {
    const Block chunk = directory.read(offset, std::min(step, directory.size() - offset));
    for (Bytes left = chunk; !left.empty() && !ended; left = rest(left, entry_bytes)) {
      const std::uint8_t type = left[0];
      ended = type == 0;
      if (missing == 0 && !bit(type, 7)) {
        continue;
      }
      require(bit(type, 7) && bit(type, 6) == (missing != 0), broken_directory);
      set.insert(set.end(), left.begin(), left.begin() + entry_bytes);
      const bool stands_alone = type >= bitmap_entry && type <= label_entry;
      missing = missing != 0 ? missing - 1 : stands_alone ? 0 : left[1];
      if (missing == 0) {
        ended = !visit(set);
        set.clear();
      }
    }
  }
  require(missing == 0, broken_directory);
}

/// Each of the format's checksums turns right by a bit and adds a byte, but for the bytes that it leaves out.
template <typename Sum>
Sum checksum(Bytes bytes, std::initializer_list<std::size_t> left_out) {
  Sum sum = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (std::find(left_out.begin(), left_out.end(), i) == left_out.end()) {
      sum = static_cast<Sum>(std::rotr(sum, 1) + bytes[i]);
    }
  }
  return sum;
}

/// Claims the clusters of everything that the root leads to.
class Census {
 public:
  Census(const Area& volume, Heap& heap, ClusterLedger& ledger)
      : volume_(volume), heap_(heap), ledger_(ledger) {}

  void run(const Allocation& root) {
    add_directory(root);
    while (!pending_.empty()) {
      const Area directory = heap_.open(pending_.back());
      pending_.pop_back();
      for_each_set(directory, [&](Bytes set) {
        claim_set(set);
        return true;
      });
    }
  }

 private:
  void claim(const Allocation& allocation) {
    heap_.for_each_run(allocation,
                       [&](std::uint64_t first, std::uint64_t count) { ledger_.claim(first, count); });
  }

  void add_directory(const Allocation& directory) {
    if (directory.size_bytes != 0) {
      require(directory.size_bytes <= largest_directory && seen_.insert(directory.cluster).second,
              broken_directory);
      claim(directory);
      pending_.push_back(directory);
    }
  }

  void claim_set(Bytes set) {
    if (set[0] == bitmap_entry || set[0] == upper_case_entry) {
      claim(allocation_of(set, false));
    }
    if (set[0] >= bitmap_entry && set[0] <= label_entry) {
      return;
    }
    volume_.require_checksum(checksum<std::uint16_t>(set, {2, 3}) == le16(set, 2), "a directory entry");
    const bool is_directory = set[0] == file_entry && bit(set[4], 4);
    for (Bytes entry = set; !entry.empty(); entry = rest(entry, entry_bytes)) {
      if (entry[0] == file_entry || entry[0] == name_entry) {
        continue;
      }
      // An unknown entry that calls itself benign still says what it owns.
      require(entry[0] == stream_entry || bit(entry[0], 5), "a directory has an entry of an unknown kind");
      const std::uint8_t flags = entry[bit(entry[0], 6) ? 1 : 4];
      if (is_directory && entry[0] == stream_entry) {
        add_directory(allocation_of(entry, bit(flags, 1)));
      } else if (bit(flags, 0)) {
        claim(allocation_of(entry, bit(flags, 1)));
      }
    }
  }

  const Area& volume_;
  Heap& heap_;
  ClusterLedger& ledger_;
  std::vector<Allocation> pending_;
  std::set<std::uint64_t> seen_;
};

Area open_bitmap(Heap& heap, const Allocation& root) {
  Allocation bitmap;
  for_each_set(heap.open(root), [&](Bytes set) {
    if (set[0] == bitmap_entry) {
      bitmap = allocation_of(set, false);
    }
    return !bitmap.size_bytes;
  });
  require(bitmap.size_bytes >= divide_up(heap.cluster_count(), 8) && bitmap.size_bytes <= 512 * mib,
          "its bitmap is missing, or of the wrong size");
  return heap.open(bitmap);
}

std::uint64_t sector_size_of(Bytes boot) {
  const std::uint64_t shift = u8(boot, 108);
  require(has_text(boot, 3, "EXFAT   ") && shift >= 9 && shift <= 12 && shift + u8(boot, 109) <= 25,
          "its boot sector is damaged");
  return std::uint64_t{1} << shift;
}

/// Names what the root leads to, whatever state the volume is in.
class ExfatOwners {
 public:
  ExfatOwners(Heap& heap, Claims& claims) : heap_(heap), claims_(claims) {}

  void run(const Allocation& root) {
    add_directory(root, "/");
    while (!pending_.empty()) {
      const auto directory = std::move(pending_.back());
      pending_.pop_back();
      tolerantly([&] {
        for_each_set(heap_.open(directory.first), [&](Bytes set) {
          tolerantly([&] { visit(set, directory.second); });
          return true;
        });
      });
    }
  }

 private:
  static void tolerantly(const std::function<void()>& step) {
    try {
      step();
    } catch (const Doubt&) {
      // Damage costs only the names that lie behind it.
    }
  }

  void claim(const Allocation& allocation, Claim owner) {
    std::uint64_t offset = 0;
    heap_.for_each_run(allocation, [&](std::uint64_t first, std::uint64_t count) {
      const std::uint64_t begin = heap_.origin() + first * heap_.cluster_size();
      owner.range = {begin, begin + count * heap_.cluster_size()};
      owner.file_offset = offset;
      claims_.add(owner);
      offset += owner.range.size();
    });
  }

  void add_directory(const Allocation& directory, const std::string& path) {
    if (directory.size_bytes != 0) {
      require(directory.size_bytes <= largest_directory && seen_.insert(directory.cluster).second,
              broken_directory);
      claim(directory, {.kind = OwnerKind::directory, .path = path});
      pending_.emplace_back(directory, path == "/" ? "" : path);
    }
  }

  void visit(Bytes set, const std::string& parent) {
    if (set[0] == bitmap_entry || set[0] == upper_case_entry) {
      claim(allocation_of(set, false),
            {.kind = OwnerKind::metadata,
             .detail = set[0] == bitmap_entry ? "the allocation bitmap" : "the up-case table"});
    }
    if (set[0] != file_entry) {
      return;
    }
    require(set.size() >= 3 * entry_bytes && set[entry_bytes] == stream_entry, broken_directory);
    const Bytes stream = field(set, entry_bytes, entry_bytes);
    Block name;
    for (Bytes entry = rest(set, 2 * entry_bytes); !entry.empty() && entry[0] == name_entry;
         entry = rest(entry, entry_bytes)) {
      name.insert(name.end(), entry.begin() + 2, entry.begin() + entry_bytes);
    }
    name.resize(2 * u8(stream, 3));
    const std::string path = parent + '/' + utf8_of(name);
    const Allocation allocation = allocation_of(stream, bit(stream[1], 1));
    require(divide_up(le64(stream, 24), heap_.cluster_size()) <= heap_.cluster_count(), broken_directory);
    bit(set[4], 4) ? add_directory(allocation, path)
                   : claim(allocation, {.kind = OwnerKind::file, .path = path});
  }

  Heap& heap_;
  Claims& claims_;
  std::vector<std::pair<Allocation, std::string>> pending_;
  std::set<std::uint64_t> seen_;
};

}  // namespace

void find_exfat_owners(const Area& area, Claims& claims) {
  const Block boot = area.read(0, 512);
  const std::uint64_t sector_size = sector_size_of(boot);
  Heap heap(area, boot, sector_size);
  claims.add_metadata({0, 24 * sector_size}, "the boot sectors");
  claims.add_metadata(area.range(le32(boot, 80), le32(boot, 84), sector_size), "the file allocation table");
  ExfatOwners(heap, claims).run({le32(boot, 96)});
}

void read_exfat(const Area& area, Effort effort, Findings& found) {
  const Block boot = area.read(0, 512);
  const std::uint64_t sector_size = sector_size_of(boot);
  const Block region = area.read(0, 12 * sector_size);
  area.require_checksum(checksum<std::uint32_t>(field(region, 0, 11 * sector_size), {106, 107, 112}) ==
                            le32(region, 11 * sector_size),
                        "its boot sector");
  found.largest_sector_size = sector_size;
  set_span(area, le64(boot, 72), sector_size, found);
  const std::uint64_t flags = le16(boot, 106);
  require(bits(flags, 2, 1) == 0, "it is marked as dirty: it was not unmounted, or has errors");
  if (u8(boot, 110) != 1) {
    decline("it has two tables, for transactions");
  }
  constexpr std::uint64_t clear_to_zero = 0x8;
  require_known_features(flags, clear_to_zero);
  require_known_features(le16(boot, 104) ^ 0x100U, 0);

  const Area volume = area.part({{0, found.span_bytes}});
  Heap heap(volume, boot, sector_size);
  const Allocation root{le32(boot, 96)};
  const Area bitmap = open_bitmap(heap, root);
  if (effort == Effort::estimate) {
    found.estimated_free_bytes = estimate_free_clusters(bitmap, heap.cluster_count()) * heap.cluster_size();
    return;
  }
  ClusterLedger ledger(bitmap, heap.cluster_count());
  Census(volume, heap, ledger).run(root);
  found.free = ledger.settle(heap.origin(), heap.cluster_size());
}

}  // namespace nvmeext::formats
