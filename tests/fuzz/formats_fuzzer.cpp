// The readers of on-disk formats. Each folder of seeds/ starts a run on one of them; make_seeds.py fills
// those.
#include <cstdlib>

#include "base/zero.hpp"
#include "formats/table.hpp"
#include "fuzz.hpp"
#include "recording.hpp"

using namespace nvmeext;

void fuzz(Bytes input) {
  const Recording recording = Recording::decode(input);
  if (!formats::is_known(recording.type)) {
    return;
  }
  const auto is_whole = [&](Effort effort) {
    // A volume of a terabyte may rightly take long to read, so this one fails after a while.
    std::uint64_t cost = 0;
    formats::Area area(recording.size_bytes, [&](std::uint64_t offset, MutableBytes data) {
      if (offset > recording.size_bytes || data.size() > recording.size_bytes - offset) {
        std::abort();
      }
      if ((cost += data.size() + 4 * kib) > 16 * mib) {
        throw Error(ErrorKind::io, "enough");
      }
      fill(data, 0);
      recording.overlay(offset, data);
    });
    area.ignore_checksums();
    formats::Findings found;
    return formats::read_layer(recording.type, area, effort, found).has_value();
  };
  // An estimate warns of a crash, and must not see one where the exact reading goes ahead.
  if (!is_whole(Effort::exact) && is_whole(Effort::estimate)) {
    std::abort();
  }
}
