#include "formats/ntfs_state.hpp"

#include "base/text.hpp"
#include "base/zero.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats::ntfs {
namespace {

using namespace std::string_view_literals;

constexpr std::uint64_t log_file = 2;
constexpr std::uint64_t volume_file = 3;
constexpr std::uint64_t root_directory = 5;

constexpr std::uint64_t volume_information = 0x70;
constexpr std::uint64_t index_root = 0x90;
constexpr std::uint64_t index_allocation = 0xa0;

void check_flags(const Mft& mft) {
  const Block information = mft.open(volume_file, volume_information).read(0, 12);
  // This one is a setting, which no check would clear.
  constexpr std::uint64_t no_short_names = 0x80;
  require((le16(information, 10) & ~no_short_names) == 0,
          "it is marked as dirty, or has another volume flag");
  if (u8(information, 8) != 3 || u8(information, 9) > 1) {
    decline("it is neither version 3.0 nor 3.1");
  }
}

/// The log starts with two restart pages, which are written in turns. A log that was reset is all ones.
void check_log(const Mft& mft) {
  const char* broken = "its log is damaged";
  const Area log = mft.open(log_file, data_attribute);
  const Block start = log.read(0, 8 * kib);
  if (is_filled_with(start, 0xff)) {
    return;
  }
  const std::uint64_t page_size = le32(start, 16);
  require(is_power_of_two_in(page_size, 512, 64 * kib), broken);
  const auto restart_area = [](Bytes page) { return rest(page, le16(page, 24)); };
  std::vector<Block> pages;
  for (const std::uint64_t offset : {std::uint64_t{0}, page_size}) {
    Block& page = pages.emplace_back(log.read(offset, page_size));
    require(has_text(page, 0, "RSTR") || has_text(page, 0, "CHKD"), broken);
    // chkdsk may leave a page without fix-ups.
    if (has_text(page, 0, "RSTR") || le16(page, 6) != 0) {
      undo_fixups(page);
    }
  }
  const std::uint64_t newest = std::max(le64(restart_area(pages[0]), 0), le64(restart_area(pages[1]), 0));
  for (const Block& page : pages) {
    const Bytes restart = restart_area(page);
    if (le64(restart, 0) != newest) {
      continue;
    }
    // Windows goes back to version 1.1 when it lets go of a volume.
    if (le16(page, 28) != 1) {
      unclean(
          "Windows still holds it, for fast start-up or after a crash; shut Windows down with "
          "shutdown /s /t 0");
    }
    constexpr std::uint64_t no_client = 0xffff;
    if (le16(restart, 12) != no_client && !bit(le16(restart, 14), 1)) {
      unclean("its log needs to be replayed; start Windows, and shut it down with shutdown /s /t 0");
    }
  }
}

/// Compares as a directory's index does, for a name in ASCII capitals.
int compare_name(Bytes utf16, std::string_view capitals) {
  for (std::size_t i = 0; i < std::min(utf16.size() / 2, capitals.size()); ++i) {
    const int unit = load_le<std::uint16_t>(utf16, 2 * i);
    if (const int order = (unit >= 'a' && unit <= 'z' ? unit - 'a' + 'A' : unit) - capitals[i]; order != 0) {
      return order;
    }
  }
  return static_cast<int>(utf16.size() / 2) - static_cast<int>(capitals.size());
}

std::optional<std::uint64_t> find_in_root(const Mft& mft, std::string_view capitals) {
  const char* broken = "its root directory is damaged";
  constexpr std::string_view by_name = "$\0I\0003\0000\0"sv;
  const Area root = mft.open(root_directory, index_root, by_name);
  Block node = root.read(0, root.size());
  const std::uint64_t node_size = le32(node, 8);
  require(is_power_of_two_in(node_size, 512, 64 * kib), broken);
  const std::optional<Area> nodes = mft.find(root_directory, index_allocation, by_name);
  for (int depth = 0; depth < 32; ++depth) {
    const Bytes header = rest(node, depth == 0 ? 16 : 24);
    Bytes entry = rest(field(header, 0, le32(header, 4)), le32(header, 0));
    // The last entry has no name, and stands for all that are greater.
    for (; !bit(le16(entry, 12), 1); entry = rest(entry, le16(entry, 8))) {
      const int order = compare_name(field(entry, 82, 2 * u8(entry, 80)), capitals);
      if (order == 0) {
        return record_of(le64(entry, 0));
      }
      if (order > 0) {
        break;
      }
      require(le16(entry, 8) >= 82, broken);
    }
    if (!bit(le16(entry, 12), 0)) {
      return std::nullopt;
    }
    if (!nodes || le16(entry, 8) < 24) {
      break;
    }
    const std::uint64_t unit = node_size >= mft.cluster_size() ? mft.cluster_size() : 512;
    node = nodes->read(nodes->range(le64(entry, le16(entry, 8) - 8), 0, unit).begin, node_size);
    require(has_text(node, 0, "INDX"), broken);
    undo_fixups(node);
  }
  damaged(broken);
}

void check_hibernation(const Mft& mft) {
  const std::optional<std::uint64_t> number = find_in_root(mft, "HIBERFIL.SYS");
  const std::optional<Area> image = number ? mft.find(*number, data_attribute) : std::nullopt;
  const std::string magic = image && image->size() >= 4 ? lower_case(text_of(image->read(0, 4))) : "";
  // The second is a resumption that did not finish.
  if (magic == "hibr" || magic == "rstr") {
    unclean(
        "Windows is hibernated on it, perhaps for fast start-up; start Windows, and shut it down with "
        "shutdown /s /t 0");
  }
}

/// A shadow copy reads what has not been overwritten from the live volume, also where that is free by now.
void check_shadow_copies(const Area& volume) {
  constexpr std::string_view identifier = "\x6b\x87\x08\x38\x76\xc1\x48\x4e\xb7\xae\x04\x04\x6e\x6c\xc7\x52";
  const Block header = volume.read(0x1e00, 512);
  const std::uint64_t catalog_offset = le64(header, 48);
  if (has_text(header, 0, identifier) && catalog_offset != 0) {
    throw Doubt(Doubt::Kind::shadowed,
                "it has shadow copies, which use its free space; vssadmin delete shadows removes them");
  }
}

}  // namespace

void require_clean(const Area& volume, const Mft& mft) {
  check_hibernation(mft);
  check_log(mft);
  check_shadow_copies(volume);
  check_flags(mft);
}

}  // namespace nvmeext::formats::ntfs
