#include "tracking/queued_discards.hpp"

#include "support/check.hpp"

using namespace nvmeext;

namespace {

bool count_completions(QueuedDiscards& discards) { return discards.begin_count() && discards.end_count(); }

}  // namespace

TEST_CASE("a joined discard changes each of its ranges, and only once it has completed") {
  QueuedDiscards discards;
  discards.queue({4096, 8192});
  discards.queue({gib, gib + 512});
  CHECK(discards.take_changed().empty());
  discards.complete({4096, 8704});
  CHECK(count_completions(discards));
  CHECK(discards.all_landed());
  CHECK(discards.take_changed() == std::vector<Range>{{4096, 8192}, {gib, gib + 512}});
  CHECK(discards.take_changed().empty());
  CHECK(!discards.all_landed());
}

TEST_CASE("a discard that is still in flight is not forgotten when one of its size completes") {
  QueuedDiscards discards;
  discards.queue({mib, 2 * mib});
  // The other's completion is read before its range is.
  discards.complete({8 * mib, 9 * mib});
  CHECK(discards.begin_count());
  discards.queue({8 * mib, 9 * mib});
  CHECK(discards.end_count());
  CHECK(!discards.all_landed());
  CHECK(without({{8 * mib, 9 * mib}}, discards.take_changed()).empty());
  CHECK(discards.take_changed().empty());
  discards.complete({mib, 2 * mib});
  CHECK(count_completions(discards));
  CHECK(without({{mib, 2 * mib}}, discards.take_changed()).empty());
}

TEST_CASE("a completion with ranges that were never queued is not explained") {
  for (const Range request : {Range{0, 4096}, Range{4096, 12288}}) {
    QueuedDiscards discards;
    discards.queue({4096, 8192});
    discards.complete(request);
    CHECK(discards.begin_count());
    CHECK(!discards.end_count());
  }
}

TEST_CASE("a discard that was given up counts as changed, and is not explained if it lands later") {
  QueuedDiscards discards;
  discards.queue({4096, 8192});
  discards.give_up();
  CHECK(discards.take_changed() == std::vector<Range>{{4096, 8192}});
  discards.complete({4096, 8192});
  CHECK(discards.begin_count());
  CHECK(!discards.end_count());
}

TEST_CASE("many queued discards take bounded memory, and none is lost") {
  QueuedDiscards discards(10);
  std::vector<Range> queued;
  for (std::uint64_t i = 0; i < 1000; ++i) {
    queued.push_back({i * i * mib, i * i * mib + 512});
    discards.queue(queued.back());
  }
  discards.complete({0, total_size(queued)});
  CHECK(count_completions(discards));
  const std::vector<Range> changed = discards.take_changed();
  CHECK(changed.size() <= 10);
  CHECK(without(queued, changed).empty());
}
