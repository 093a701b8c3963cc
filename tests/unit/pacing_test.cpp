#include "transfer/pacing.hpp"

#include "base/range.hpp"
#include "support/check.hpp"

using namespace nvmeext;

TEST_CASE("the pause begins once a round takes half of the limit") {
  Convergence rounds(1);
  CHECK(rounds.after({8}) == Convergence::Verdict::go_on);
  CHECK(rounds.after({0.6}) == Convergence::Verdict::go_on);
  CHECK(rounds.after({0.5}) == Convergence::Verdict::short_enough);
}

TEST_CASE("rounds that no longer shrink may take 90% of the limit") {
  Convergence rounds(1);
  CHECK(rounds.after({0.8}) == Convergence::Verdict::go_on);
  CHECK(rounds.after({0.8}) == Convergence::Verdict::go_on);
  CHECK(rounds.after({0.8}) == Convergence::Verdict::short_enough);
}

TEST_CASE("rounds that stay too long are given up after five more") {
  Convergence rounds(1);
  for (int round = 0; round < 5; ++round) {
    CHECK(rounds.after({2}) == Convergence::Verdict::go_on);
  }
  CHECK(rounds.after({2}) == Convergence::Verdict::hopeless);
  CHECK(rounds.best_seconds() == 2);
}

TEST_CASE("a short round counts as long if a burst of writes came during it") {
  CHECK(Convergence(1).after({0.1, 8 * mib, 800 * mib}) == Convergence::Verdict::go_on);
  CHECK(standby_rest_seconds({0.1, 8 * mib, 800 * mib}, 1) == 0);
  CHECK(standby_rest_seconds({0.1, 8 * mib, 8 * mib}, 1) == 1);
}

TEST_CASE("only an unbroken series of losses ends a copy") {
  LossLimit limit;
  for (int week = 0; week < 10; ++week) {
    limit.note_caught_up();
    for (int pass = 0; pass < 3; ++pass) {
      CHECK(limit.allows_another());
    }
  }
  CHECK_FALSE(limit.allows_another());
}
