#include "support/disks.hpp"

#include <fcntl.h>

#include "base/file.hpp"
#include "base/random.hpp"

namespace nvmeext::test {

DiskPair::DiskPair(std::uint64_t size_bytes, std::uint64_t seed, int pieces)
    : size(size_bytes),
      source(scratch.sparse("source", size_bytes)),
      destination(scratch.path("destination")) {
  Sequence random(seed);
  for (int i = 0; i < pieces; ++i) {
    const std::uint64_t offset = random.below(size / 4096) * 4096;
    const std::uint64_t length =
        std::min(size - offset, (1 + random.below(random.below(8) == 0 ? 300 : 6)) * 4096);
    write_at(source, offset, random.below(5) == 0 ? Data(length) : junk(length, random.below(UINT64_MAX)));
  }
  refill_destination();
}

void DiskPair::refill_destination() const { scratch.write("destination", junk(size, 99)); }

std::uint64_t allocated_bytes(const std::string& path) {
  const File file = File::open(path, O_RDONLY);
  std::uint64_t total = 0;
  for (auto range = file.next_data(0); range; range = file.next_data(range->end)) {
    total += range->size();
  }
  return total;
}

CloneOptions overwriting() {
  CloneOptions options;
  options.overwrite = true;
  return options;
}

bool warns(const Report& report, const std::string& words) {
  return std::any_of(report.warnings.begin(), report.warnings.end(),
                     [&](const std::string& text) { return text.find(words) != std::string::npos; });
}

}  // namespace nvmeext::test
