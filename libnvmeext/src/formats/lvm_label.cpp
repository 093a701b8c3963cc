#include "formats/lvm_label.hpp"

#include "formats/checksums.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats::lvm {
namespace {

constexpr std::uint64_t sector_size = 512;
constexpr std::uint64_t label_sectors = 4;

std::uint32_t checksum(Bytes bytes) { return crc32(0xf597a6cf, bytes); }

/// Takes a list of offsets and sizes, which ends with an offset of 0.
std::vector<Range> take_areas(const Area& area, Bytes& left) {
  std::vector<Range> areas;
  for (; le64(left, 0) != 0; left = rest(left, 16)) {
    areas.push_back(area.range(le64(left, 0), le64(left, 8)));
  }
  left = rest(left, 16);
  return areas;
}

std::string read_metadata(const Area& area, Range place) {
  const Area ring = area.part({place});
  const Block header = ring.read(0, sector_size);
  area.require_checksum(checksum(rest(header, 4)) == le32(header, 0), "the header of its metadata");
  require(has_text(header, 4, " LVM2 x[5A%r0N*>") && le32(header, 20) == 1 &&
              le64(header, 24) == place.begin && le64(header, 32) == place.size(),
          "the header of its metadata is damaged");
  const std::uint64_t offset = le64(header, 40);
  const std::uint64_t size_bytes = le64(header, 48);
  if (bit(le32(header, 60), 0)) {
    decline("its copy of the metadata is not kept up to date; see pvchange --metadataignore");
  }
  require_known_features(le32(header, 60), 0);
  if (le64(header, 64) != 0) {
    unclean("a change to its volume group was not finished; run vgck --updatemetadata");
  }
  if (offset == 0) {
    decline("it is in no volume group");
  }
  // Past the area's end, the text goes on after the header.
  require(offset >= sector_size && offset < ring.size() && size_bytes <= ring.size() - sector_size,
          "the header of its metadata is damaged");
  const Block text = ring.part({{offset, ring.size()}, {sector_size, offset}}).read(0, size_bytes);
  area.require_checksum(checksum(text) == le32(header, 56), "its metadata");
  return std::string(text_of(text));
}

}  // namespace

Label read_label(const Area& area) {
  const Block start = area.read(0, label_sectors * sector_size);
  Bytes sector;
  for (std::uint64_t number = 0; number < label_sectors; ++number) {
    if (has_text(start, number * sector_size, "LABELONE") &&
        le64(start, number * sector_size + 8) == number) {
      require(sector.empty(), "it has more than one label");
      sector = field(start, number * sector_size, sector_size);
    }
  }
  require(!sector.empty() && has_text(sector, 24, "LVM2 001"), "its label is damaged");
  area.require_checksum(checksum(rest(sector, 20)) == le32(sector, 16), "its label");

  const Bytes header = rest(sector, le32(sector, 20));
  Bytes left = rest(header, 40);
  const std::vector<Range> data_areas = take_areas(area, left);
  const std::vector<Range> metadata_areas = take_areas(area, left);
  require(data_areas.size() == 1, "its label is damaged");
  Label label{std::string(text_of(header.first(32))), data_areas[0].begin, metadata_areas};
  label.reserved.push_back({0, start.size()});
  if (const std::uint64_t extension_version = le32(left, 0); extension_version != 0) {
    constexpr std::uint64_t in_a_group = 1;
    require_known_features(le32(left, 4), in_a_group);
    left = rest(left, 8);
    label.reserved = either(label.reserved, take_areas(area, left));
  }

  if (metadata_areas.empty()) {
    decline("its volume group's metadata is on other devices");
  }
  label.metadata = read_metadata(area, metadata_areas[0]);
  for (const Range place : std::span(metadata_areas).subspan(1)) {
    require(read_metadata(area, place) == label.metadata, "the copies of its metadata differ");
  }
  return label;
}

}  // namespace nvmeext::formats::lvm
