#include "formats/table_places.hpp"

#include <set>

namespace nvmeext::formats {
namespace {

class TablePlaces {
 public:
  TablePlaces(const Area& disk, std::uint64_t sector_size)
      : disk_(disk), sector_size_(sector_size), sectors_(disk.size() / sector_size) {}

  std::vector<Range> find() {
    const Block first = visit(0);
    const Block header = visit(1);
    const std::uint64_t backup = has_text(header, 0, "EFI PART") ? le64(header, 32) : 1;
    for (const std::uint64_t lba : std::set{std::uint64_t{1}, backup, sectors_ - 1}) {
      if (const Block each = lba == 1 ? header : visit(lba); has_text(each, 0, "EFI PART")) {
        add(le64(each, 72), std::min(le32(each, 80) * le32(each, 84), 4 * mib));
      }
    }
    for (std::size_t index = 0; index < 4 && le16(first, 510) == 0xaa55; ++index) {
      if (is_link(mbr_entry(first, index))) {
        follow_links(le32(mbr_entry(first, index), 8));
      }
    }
    return normalized(std::move(places_));
  }

 private:
  static bool is_link(Bytes entry) { return entry[4] == 0x05 || entry[4] == 0x0f || entry[4] == 0x85; }

  void add(std::uint64_t lba, std::uint64_t size_bytes) {
    if (lba < sectors_) {
      places_.push_back({lba * sector_size_, std::min(lba * sector_size_ + size_bytes, disk_.size())});
    }
  }

  /// Zeros past the end.
  Block visit(std::uint64_t lba) {
    add(lba, sector_size_);
    return lba < sectors_ ? disk_.read(lba * sector_size_, sector_size_) : Block(sector_size_);
  }

  /// Parsers differ in which link of a record they take, so all are followed.
  void follow_links(std::uint64_t start) {
    constexpr std::size_t most_records = 4096;
    std::set<std::uint64_t> seen{start};
    for (std::vector<std::uint64_t> waiting{start}; !waiting.empty() && seen.size() <= most_records;) {
      const Block record = visit(waiting.back());
      waiting.pop_back();
      for (std::size_t index = 0; index < 4; ++index) {
        const Bytes entry = mbr_entry(record, index);
        if (is_link(entry) && seen.insert(start + le32(entry, 8)).second) {
          waiting.push_back(start + le32(entry, 8));
        }
      }
    }
  }

  const Area& disk_;
  std::uint64_t sector_size_;
  std::uint64_t sectors_;
  std::vector<Range> places_;
};

}  // namespace

std::vector<Range> table_places(const Area& disk, std::uint64_t sector_size) {
  return TablePlaces(disk, sector_size).find();
}

}  // namespace nvmeext::formats
