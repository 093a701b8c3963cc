#include "formats/format.hpp"
#include "base/buffer.hpp"

namespace nvmeext {

FreeSpace swap_free_space(const DiskView& disk, Range partition, Effort /*effort*/) {
  // The header is one page of the machine that made it, and ends in the signature.
  constexpr std::uint64_t largest_page = 64 * kib;
  if (partition.size() <= largest_page) {
    return {"it is too small"};
  }
  const Buffer header(largest_page);
  disk.read(partition.begin, header.bytes());
  for (std::uint64_t page = 4 * kib; page <= largest_page; page *= 2) {
    const std::uint64_t size = (std::uint64_t{load_le<std::uint32_t>(header.bytes(), 1028)} + 1) * page;
    if (text_of(header.bytes().subspan(page - 10, 10)) == "SWAPSPACE2" &&
        load_le<std::uint32_t>(header.bytes(), 1024) == 1 && size > page && size <= partition.size()) {
      const Range free{partition.begin + page, partition.begin + size};
      return {.free = {free}, .free_bytes = free.size()};
    }
  }
  return {"its swap header is not one that we know"};
}

}  // namespace nvmeext
