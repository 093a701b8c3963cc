#include "transfer/comparing.hpp"

#include "base/fail.hpp"

namespace nvmeext {
namespace {

/// The start of another source, as a source of its own.
class Prefix : public Source {
 public:
  Prefix(Source& whole, std::uint64_t size_bytes) : whole_(whole) {
    traits_ = whole.traits();
    traits_.info.size_bytes = size_bytes;
  }

 private:
  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    whole_.read(offset, data, metadata);
  }

  Source& whole_;
};

}  // namespace

void compare_sides(Reading& reading, Source& destination, bool use_its_map, bool exact_holes,
                   Monitor& monitor, Differences& found) {
  const Traits& source = reading.reader().source().traits();
  const std::uint64_t shared_bytes =
      std::min(source.info.size_bytes.value_or(UINT64_MAX), destination.size());
  const Layout& layout = reading.layout();
  RangeStreamPtr held = use_its_map ? checked_held_ranges(destination, shared_bytes, layout.granule, monitor)
                                    : list_ranges({{0, shared_bytes}});
  CompareSink sink(destination, std::move(held),
                   exact_holes || source.as_source.sequential ? nullptr : &reading.reader(), layout,
                   reading.tuning(), monitor, found);
  reading.start("verify", sink)->run();
  found.add({destination.size(), *source.info.size_bytes});
}

void compare_with_digests(const Digests& digests, std::uint64_t size_bytes, Source& destination,
                          RangeStreamPtr ranges, const Layout& layout, const Tuning& tuning, Monitor& monitor,
                          Differences& found) {
  // The source may end within a granule, whose rest must not count.
  Prefix copy(destination, size_bytes);
  Reader reader(copy, monitor, BadBlocks::fail, ReadSide::destination);
  MappedOnly nowhere;
  Digests read_back = digests.counterpart();
  Engine engine(reader, std::move(ranges), nowhere, layout, tuning, monitor);
  engine.observe([&](const Job& job) { read_back.add(job); });
  engine.run();
  digests.compare(read_back, size_bytes, found);
}

std::string scope_of_sides(const Reading& reading, bool exact_holes) {
  const char* rest = exact_holes ? "zeros in the copy" : "zeros in the copy, or equal";
  switch (reading.survey().method) {
    case AllocationMethod::filesystem:
    case AllocationMethod::map:
      return fmt::format("the mapped ranges only; what the map leaves out is {}", rest);
    case AllocationMethod::lba_status:
      return fmt::format("the ranges that the drive's map calls allocated; the rest is {}", rest);
    default: return reading.input().scope();
  }
}

std::string scope_of_digests(const Reading& reading, const Digests& digests, bool lost_blocks) {
  const AllocationMethod method = reading.survey().method;
  return fmt::format("what was read from the source{}, by checksums{}{}",
                     digests.first_byte() != 0 ? fmt::format(" after byte {}", digests.first_byte()) : "",
                     method == AllocationMethod::lba_status || method >= AllocationMethod::filesystem
                         ? "; that is the mapped ranges only"
                         : "",
                     lost_blocks ? "; unreadable blocks are zeros" : "");
}

}  // namespace nvmeext
