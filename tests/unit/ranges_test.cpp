#include "allocation/prefetch.hpp"
#include "allocation/sampler.hpp"
#include "base/fail.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"
#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

using Ranges = std::vector<Range>;

Ranges drained(const RangeStreamPtr& stream) {
  Ranges all;
  while (const auto range = stream->next()) {
    all.push_back(*range);
  }
  return all;
}

/// A drive that gives one map when it is first asked, and another from then on.
class Fickle : public Source {
 public:
  Fickle(Ranges first, Ranges later) : next_(std::move(first)), later_(std::move(later)) {
    traits_.info = {.name = "drive", .size_bytes = 16 * mib};
    traits_.as_source.map_method = AllocationMethod::lba_status;
  }

  RangeStreamPtr map() override { return list_ranges(std::exchange(next_, later_)); }

 private:
  void read_aligned(std::uint64_t /*offset*/, MutableBytes data, MutableBytes /*metadata*/) override {
    fill(data, 0);
  }

  Ranges next_;
  Ranges later_;
};

}  // namespace

TEST_CASE("aligning rounds outward, merges and clips") {
  CHECK(drained(align_ranges(list_ranges({{1, 2}, {9, 11}, {31, 32}, {44, 99}}), 10, {0, 45})) ==
        Ranges{{0, 20}, {30, 45}});
}

TEST_CASE("intersecting") {
  CHECK(drained(intersect_ranges(list_ranges({{0, 10}, {20, 30}, {40, 41}}),
                                 list_ranges({{2, 3}, {5, 25}, {30, 40}}))) ==
        Ranges{{2, 3}, {5, 10}, {20, 25}});
}

TEST_CASE("uniting") {
  CHECK(drained(unite_ranges(list_ranges({{0, 10}, {20, 30}, {50, 51}}),
                             list_ranges({{2, 3}, {5, 25}, {40, 41}}))) ==
        Ranges{{0, 10}, {10, 25}, {25, 30}, {40, 41}, {50, 51}});
}

TEST_CASE("what a drive calls allocated in either of its two answers is read") {
  const Ranges first{{0, mib}, {4 * mib, 5 * mib}};
  for (const auto& [later, expected] :
       {std::pair(Ranges{}, first),
        std::pair(Ranges{{mib, 2 * mib}, {9 * mib, 10 * mib}},
                  Ranges{{0, 2 * mib}, {4 * mib, 5 * mib}, {9 * mib, 10 * mib}})}) {
    Monitor monitor({});
    Fickle source(first, later);
    Fickle destination(first, later);
    const Ranges copied = drained(survey_source(source, {.with_hint = true}, monitor).ranges());
    const Ranges compared = drained(checked_held_ranges(destination, 16 * mib, 4096, monitor));
    CHECK(std::pair(copied, compared) == std::pair(expected, expected));
  }
}

TEST_CASE("a prefetched map gives every range, and then the error") {
  const auto stream =
      prefetch_ranges(generate_ranges([n = std::uint64_t{0}]() mutable -> std::optional<Range> {
        if (n == 40000) {
          fail(ErrorKind::io, "the map broke");
        }
        n += 2;
        return Range{n - 1, n};
      }));
  std::uint64_t last = 0;
  check_error(
      [&] {
        while (const auto range = stream->next()) {
          last = range->end == last + 2 ? range->end : 1;
        }
      },
      ErrorKind::io, "the map broke");
  CHECK(last == 40000);
}

TEST_CASE("a sample is bounded, and has both ends of a hole and blocks all over it") {
  Sampler sampler(4096);
  sampler.add({4096, 1024 * gib});
  const Ranges samples = sampler.samples();
  CHECK(total_size(samples) <= mib);
  CHECK(samples.front() == Range{4096, 8192});
  CHECK(samples.back() == Range{1024 * gib - 4096, 1024 * gib});
  for (const Range gap : complement(samples, {0, 1024 * gib})) {
    CHECK(gap.size() <= 32 * gib);
  }
  Sampler many(4096);
  for (std::uint64_t i = 0; i < 100000; ++i) {
    many.add({i * 8192, i * 8192 + 4096});
  }
  CHECK(total_size(many.samples()) <= mib);
  CHECK(many.samples().size() >= 128);
}

TEST_CASE("every zero detector sees one set bit anywhere, at any alignment") {
  for (const auto detect : zero_detectors()) {
    for (const std::size_t size : {1, 255, 256, 600, 1024}) {
      Data data(size + 2, 0xff);
      const MutableBytes part = MutableBytes(data).subspan(1, size);
      fill(part, 0);
      CHECK(detect(part));
      std::size_t missed = 0;
      for (std::uint8_t& byte : part) {
        byte = 0x80;
        missed += detect(part) ? 1 : 0;
        byte = 0;
      }
      CHECK(missed == 0);
    }
  }
}
