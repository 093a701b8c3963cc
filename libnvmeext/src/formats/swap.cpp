#include "formats/reader.hpp"

namespace nvmeext::formats {

void read_swap(const Area& area, Effort /*effort*/, Findings& found) {
  // The header is one page of the machine that made it, and ends in the signature.
  constexpr std::uint64_t largest_page = 64 * kib;
  if (area.size() <= largest_page) {
    decline("it is too small");
  }
  const Block header = area.read(0, largest_page);
  for (std::uint64_t page = 4 * kib; page <= largest_page; page *= 2) {
    if (has_text(header, page - 10, "SWAPSPACE2") && le32(header, 1024) == 1 && le32(header, 1028) != 0) {
      found.largest_sector_size = page;
      set_span(area, le32(header, 1028) + 1, page, found);
      found.free = {{page, found.span_bytes}};
      return;
    }
  }
  damaged("its swap header is not one that we know");
}

}  // namespace nvmeext::formats
