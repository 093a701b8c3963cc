#pragma once

#include <cstdint>
#include <vector>

#include "base/fail.hpp"

namespace nvmeext {

/// Reads a list to its end. `read_page(least)` gives the entries whose identifier is `least` or more, and
/// `id` an entry's identifier.
template <typename ReadPage, typename Id>
auto read_pages(const std::string& device, std::uint64_t least, std::uint64_t most, std::size_t per_page,
                ReadPage read_page, Id id) {
  decltype(read_page(least)) all;
  while (least <= most) {
    const auto page = read_page(least);
    for (const auto& entry : page) {
      if (id(entry) < least) {
        fail(ErrorKind::io, "{} returned a list that is out of order at identifier {}", device, id(entry));
      }
      least = std::uint64_t{id(entry)} + 1;
      all.push_back(entry);
    }
    if (page.size() < per_page) {
      break;
    }
  }
  return all;
}

}  // namespace nvmeext
