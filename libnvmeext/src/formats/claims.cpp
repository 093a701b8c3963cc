#include "formats/claims.hpp"

#include <array>

namespace nvmeext::formats {

Claim Claim::within(Range part) const {
  Claim result = *this;
  result.range = intersection(range, part);
  if (file_offset) {
    result.file_offset = *file_offset + (result.range.begin - range.begin);
  }
  return result;
}

void Claims::add(const Claim& claim) {
  auto part = std::partition_point(wanted_.begin(), wanted_.end(),
                                   [&](Range range) { return range.end <= claim.range.begin; });
  for (; !claim.range.empty() && part != wanted_.end() && part->begin < claim.range.end; ++part) {
    Claim piece = claim.within(*part);
    // Formats that list a file block by block give pieces that continue each other.
    Claim* last = found.empty() ? nullptr : &found.back();
    if (last != nullptr && last->range.end == piece.range.begin && last->kind == piece.kind &&
        last->inode == piece.inode && last->path == piece.path && last->detail == piece.detail &&
        last->unwritten == piece.unwritten &&
        last->within({piece.range.begin, UINT64_MAX}).file_offset == piece.file_offset) {
      last->range.end = piece.range.end;
    } else {
      found.push_back(std::move(piece));
    }
  }
}

std::vector<Range> Claims::unclaimed() const {
  std::vector<Range> claimed;
  claimed.reserve(found.size());
  for (const Claim& claim : found) {
    claimed.push_back(claim.range);
  }
  return without(wanted_, normalized(std::move(claimed)));
}

std::string utf8_of(Bytes utf16) {
  std::string text;
  for (std::size_t at = 0; at + 2 <= utf16.size() && le16(utf16, at) != 0; at += 2) {
    std::uint64_t code = le16(utf16, at);
    if (code >> 10U == 0x36 && at + 4 <= utf16.size() && le16(utf16, at + 2) >> 10U == 0x37) {
      at += 2;
      code = 0x10000 + (bits(code, 9, 0) << 10U | bits(le16(utf16, at), 9, 0));
    } else if (code >> 11U == 0x1b) {
      code = 0xfffd;
    }
    constexpr std::array<std::uint64_t, 4> lead{0x00, 0xc0, 0xe0, 0xf0};
    std::size_t more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(lead.at(more) | code >> (6 * more));
    while (more-- != 0) {
      text += static_cast<char>(0x80U | bits(code >> (6 * more), 5, 0));
    }
  }
  return text;
}

}  // namespace nvmeext::formats
