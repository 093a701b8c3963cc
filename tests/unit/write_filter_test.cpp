#include "tracking/write_filter.hpp"

#include "support/check.hpp"

using namespace nvmeext;

TEST_CASE("writes to swap are dropped, and all of it is owed once it is swap no longer") {
  WriteFilter filter(gib);
  CHECK(filter.set_swap_pages({{4096, mib}, {2 * mib, 3 * mib}}).empty());
  CHECK(filter.after_write({0, 2 * mib + 4096}) == std::vector<Range>{{0, 4096}, {mib, 2 * mib}});
  CHECK(filter.after_discard({8192, mib}).empty());
  CHECK(filter.set_swap_pages({{4096, mib}}) == std::vector<Range>{{2 * mib, 3 * mib}});
  CHECK(filter.after_write({2 * mib, 3 * mib}) == std::vector<Range>{{2 * mib, 3 * mib}});
}

TEST_CASE("a discard of free space is dropped, but for where that was written, even before it was known") {
  WriteFilter filter(gib);
  filter.after_write({5 * mib, 5 * mib + 512});
  filter.set_free_space({{mib, gib}});
  CHECK(filter.after_write({mib, 2 * mib}) == std::vector<Range>{{mib, 2 * mib}});
  CHECK(filter.after_discard({0, gib}) == std::vector<Range>{{0, 2 * mib}, {5 * mib, 5 * mib + 256 * kib}});
}
