#include "fit/luks.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "formats/area.hpp"

namespace nvmeext {

std::string luks_size_warning(const DiskView& source, const Shape& destination) {
  using namespace formats;
  constexpr std::uint64_t binary_header_bytes = 4 * kib;
  if (source.size_bytes < binary_header_bytes || destination.size_bytes % (4 * kib) == 0) {
    return "";
  }
  const Area disk(source.size_bytes, source.read);
  const Block header = disk.read(0, 16);
  const std::uint64_t header_bytes = be64(header, 8);
  if (!has_text(header, 0, "LUKS\xba\xbe") || be16(header, 6) != 2 ||
      !is_power_of_two_in(header_bytes, 16 * kib, std::min(4 * mib, disk.size()))) {
    return "";
  }
  const Block area = disk.read(binary_header_bytes, header_bytes - binary_header_bytes);
  const std::string_view text = text_of(area);
  const auto metadata = nlohmann::json::parse(text.substr(0, text.find('\0')), nullptr, false);
  if (!metadata.contains("segments")) {
    return "";
  }
  for (const auto& segment : metadata["segments"]) {
    if (!segment.contains("size") || segment["size"] != "dynamic" || !segment.contains("sector_size") ||
        !segment["sector_size"].is_number_unsigned()) {
      continue;
    }
    // Its data begins at a multiple of 4096 bytes.
    const auto sector_size = segment["sector_size"].get<std::uint64_t>();
    if (is_power_of_two_in(sector_size, 1024, 4096) && destination.size_bytes % sector_size != 0) {
      return fmt::format(
          "the LUKS2 volume has {}-byte sectors, and the size of {} is not a multiple of that, so cryptsetup "
          "will not open the copy; attach the copy with 'losetup --sizelimit {}', or copy into a partition",
          sector_size, destination.name, round_down(destination.size_bytes, sector_size));
    }
  }
  return "";
}

}  // namespace nvmeext
