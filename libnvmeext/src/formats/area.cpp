#include "formats/area.hpp"

#include <memory>

#include "base/buffer.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {

Range Area::range(std::uint64_t first, std::uint64_t count, std::uint64_t unit) const {
  require(unit != 0 && first <= size_ / unit && count <= size_ / unit - first, "it points past its own end");
  return {first * unit, (first + count) * unit};
}

Area Area::part(std::vector<Range> pieces) const {
  std::uint64_t total = 0;
  for (const Range piece : pieces) {
    total = range(total, range(piece.begin, piece.end - piece.begin).size()).end;
  }
  Area inner(total,
             [outer = std::make_shared<Area>(*this), map = std::make_shared<Pieces>(std::move(pieces))](
                 std::uint64_t offset, MutableBytes data) {
               map->locate({offset, offset + data.size()}, [&](Range piece) {
                 outer->read(piece.begin, data.first(piece.size()));
                 data = data.subspan(piece.size());
               });
             });
  inner.checksums_ = checksums_;
  return inner;
}

void Area::read(std::uint64_t offset, MutableBytes data) const {
  if (!range(offset, data.size()).empty()) {
    read_(offset, data);
  }
}

Block Area::read(std::uint64_t offset, std::uint64_t size_bytes) const {
  require(size_bytes <= 8 * mib, "one of its structures is larger than any can be");
  Block block(size_bytes);
  read(offset, block);
  return block;
}

void Area::scan(Range range, const std::function<void(std::uint64_t, MutableBytes)>& visit) const {
  const Buffer buffer(std::min(range.size(), mib));
  for (; !range.empty(); range.begin += buffer.size()) {
    const MutableBytes chunk = buffer.bytes().first(std::min(range.size(), mib));
    read(range.begin, chunk);
    visit(range.begin, chunk);
  }
}

void Area::require_checksum(bool matches, const char* what) const {
  if (!matches && checksums_) {
    damaged(std::string(what) + " fails its checksum");
  }
}

Pieces::Pieces(std::vector<Range> pieces) : pieces_(std::move(pieces)) {
  std::erase_if(pieces_, [](Range piece) { return piece.empty(); });
  for (const Range piece : pieces_) {
    ends_.push_back(size() + piece.size());
  }
}

bool touches(const std::vector<Range>& ranges, Range range) {
  const auto next = std::partition_point(ranges.begin(), ranges.end(),
                                         [&](Range other) { return other.end <= range.begin; });
  return next != ranges.end() && !intersection(*next, range).empty();
}

}  // namespace nvmeext::formats
