#include "tracking/skipped_space.hpp"

#include "support/check.hpp"

using namespace nvmeext;

TEST_CASE("a write to a partition that was mapped at rest gives back its free space, and no other's") {
  SkippedSpace space({{10, 20}, {90, 110}, {250, 260}}, {{250, 260}}, {{0, 100}, {100, 200}, {200, 300}});
  CHECK(space.after_writes({{200, 201}, {300, 400}}).empty());
  CHECK(space.after_writes({{99, 100}}) == std::vector<Range>{{10, 20}, {90, 100}});
  CHECK(space.after_writes({{0, 100}}).empty());
  CHECK(space.after_writes({{150, 151}}) == std::vector<Range>{{100, 110}});
}

TEST_CASE("a second answer gives what is in use, but was neither mapped nor written") {
  SkippedSpace space({{10, 20}, {100, 200}}, {{100, 200}}, {{0, 50}, {50, 300}});
  CHECK(space.after_writes({{100, 110}}).empty());
  CHECK(space.after_second_answer({{60, 70}, {120, 190}}) == std::vector<Range>{{110, 120}, {190, 200}});
  CHECK(space.after_second_answer({{120, 190}}).empty());
  // A file system that was unmounted meanwhile gives no answer.
  CHECK(space.after_second_answer({}) == std::vector<Range>{{120, 190}});
  CHECK(!space.relies_on_mounts());
}

TEST_CASE("beyond its limit, the smaller half of the free ranges is given up to be copied") {
  const std::vector<Range> free{{0, 10}, {20, 21}, {30, 50}, {60, 62}};
  SkippedSpace space(free, free, {});
  CHECK(space.take_surplus(4).empty());
  CHECK(space.take_surplus(3) == std::vector<Range>{{20, 21}, {60, 62}});
  CHECK(space.after_second_answer({}) == std::vector<Range>{{0, 10}, {30, 50}});
}
