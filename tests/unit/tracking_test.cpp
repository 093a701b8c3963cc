#include "base/units.hpp"
#include "support/check.hpp"
#include "support/scratch.hpp"
#include "tracking/dirty_ranges.hpp"
#include "tracking/trace_instance.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

TEST_CASE("a ring buffer's page gives its records, and passes over times and padding") {
  // A short record, a time extension, a discarded record, a record with a length word, and the end.
  const Data page = page_with({{8, {56, 0, 0, 0xc0}},
                               {16, {0x42, 0, 0, 0, 7, 0, 0, 0, 0x11, 0x22, 0x33, 0x44}},
                               {28, {30, 1, 0, 0, 9, 9, 9, 9}},
                               {36, {0x3d, 0, 0, 0, 8, 0, 0, 0, 7, 0, 0, 0}},
                               {48, {0, 0, 0, 0, 12, 0, 0, 0, 8, 0, 0, 0, 1, 0, 0, 0}},
                               {64, {29, 0, 0, 0, 7, 7, 7, 7}}});
  const TraceEvent event(
      "name: x\nID: 7\nformat:\n\tfield:unsigned int nr_sector;\toffset:4;\tsize:4;\tsigned:0;\n");
  std::vector<std::pair<bool, std::uint64_t>> seen;
  for_each_record(page, 8, [&](Bytes record) {
    seen.emplace_back(event.describes(record), event.field(record, "nr_sector"));
  });
  CHECK(seen == std::vector<std::pair<bool, std::uint64_t>>{{true, 0x44332211}, {false, 1}});
  check_error([&] { event.field(page, "sector"); }, ErrorKind::unsupported, "lacks the field");
}

TEST_CASE("many dirty ranges come in parts, to the bitmap's unit, and few are exact again") {
  constexpr std::uint64_t size = 16 * gib + 512;
  DirtyRanges dirty(size, 100, 1U << 20U);
  std::vector<Range> written{{size - 512, size}, {3 * gib + 1, 3 * gib + 9 * mib}};
  for (std::uint64_t i = 0; i < 5000; ++i) {
    written.push_back({i * i * 70001 % (16 * gib), i * i * 70001 % (16 * gib) + 512});
  }
  for (const Range range : written) {
    dirty.add(range);
  }
  std::vector<Range> taken;
  do {
    const std::vector<Range> part = dirty.take();
    CHECK(part.size() <= 132);
    taken = either(taken, part);
    dirty.add({0, 1});
  } while (dirty.has_more());
  CHECK(taken == round_outward(normalized(written), 32 * kib, {0, size}));
  CHECK(dirty.take() == std::vector<Range>{{0, 32 * kib}});
  CHECK(dirty.empty());
  dirty.add({5000, 5001});
  CHECK(dirty.take() == std::vector<Range>{{4096, 8192}});
}

TEST_CASE("a time has a unit") {
  CHECK(parse_milliseconds("500ms", "it") == 500);
  CHECK(parse_milliseconds("1.5s", "it") == 1500);
  CHECK(parse_milliseconds("2min", "it") == 120000);
  for (const char* text : {"5", "-1s", "s", "1e3s", "nans", "1h"}) {
    check_error([&] { parse_milliseconds(text, "it"); }, ErrorKind::usage, "with its unit");
  }
}
