#include "snapshot/retention.hpp"

#include <cstdlib>

#include "support/check.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// A chain that exists only as a list, in a time zone five hours behind UTC.
struct Calendar {
  static constexpr std::uint64_t hour = 3600;
  static constexpr std::uint64_t day = 24 * hour;
  static constexpr std::uint64_t new_year = 1767243600;  // Thursday, 1 January 2026, 00:00 there

  Calendar() { setenv("TZ", "EST5", 1); }
  Calendar(const Calendar&) = delete;
  Calendar& operator=(const Calendar&) = delete;
  ~Calendar() { unsetenv("TZ"); }

  snapshots::Listed& add(std::uint64_t seconds, std::uint64_t size_bytes = mib) {
    snapshots::Listed snapshot;
    snapshot.file = std::to_string(listed.size());
    snapshot.header.source.info.size_bytes = gib;
    snapshot.header.created_unix_seconds = new_year + seconds;
    snapshot.header.id = hash128(bytes_of(snapshot.file));
    snapshot.status.st_size = static_cast<off_t>(size_bytes);
    if (!listed.empty()) {
      snapshot.header.parent_id = listed.back().header.id;
      snapshot.parent_file = listed.back().file;
      snapshot.parent = listed.size() - 1;
    }
    return listed.emplace_back(snapshot);
  }

  std::vector<int> kept(const snapshots::Retention& retention) const {
    std::vector<int> places;
    int place = 0;
    for (const snapshots::Fate& fate : snapshots::plan_by_retention(listed, retention)) {
      if (fate.stays()) {
        places.push_back(place);
      }
      ++place;
    }
    return places;
  }

  std::vector<snapshots::Listed> listed;
};

}  // namespace

TEST_CASE_FIXTURE(Calendar, "each period keeps its newest snapshot, by local time") {
  // At 22:00, when it is the next day in UTC. The last is of Wednesday, 11 March.
  for (std::uint64_t i = 0; i < 70; ++i) {
    add(i * day + 22 * hour);
  }
  CHECK(kept({.last = 2}) == std::vector{68, 69});
  CHECK(kept({.daily = 3}) == std::vector{67, 68, 69});
  CHECK(kept({.weekly = 3}) == std::vector{59, 66, 69});
  CHECK(kept({.monthly = 12}) == std::vector{30, 58, 69});
  CHECK(kept({.daily = 2, .weekly = 2, .monthly = 2}) == std::vector{58, 66, 68, 69});
}

TEST_CASE_FIXTURE(Calendar, "periods without a snapshot do not count") {
  for (const std::uint64_t seconds : {0 * hour, hour - 1, hour, 2 * hour - 1, 90 * day}) {
    add(seconds);
  }
  CHECK(kept({.hourly = 3}) == std::vector{1, 3, 4});
  CHECK(kept({.daily = 2}) == std::vector{3, 4});
}

TEST_CASE_FIXTURE(Calendar, "a large full snapshot stays until the increments reach half its size") {
  add(0, 4 * gib);
  add(day, gib);
  add(2 * day, gib - 1);
  CHECK(kept({.last = 1}) == std::vector{0, 2});
  CHECK(snapshots::merged_into(2, snapshots::plan_by_retention(listed, {.last = 1})).size() == 2);
  CHECK(snapshots::plan_deletion(listed, {0})[0].heir == 1);
  add(3 * day, 1);
  CHECK(kept({.last = 1}) == std::vector{3});
}

TEST_CASE_FIXTURE(Calendar, "rescues do not push out the last snapshot that lacks nothing") {
  add(0);
  add(day);
  add(2 * day).lost = {{0, 512}};
  add(3 * day).lost = {{0, 512}};
  CHECK(kept({.last = 1}) == std::vector{1, 3});
}
