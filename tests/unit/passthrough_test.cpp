#include "tracking/passthrough.hpp"

#include <vector>

#include "support/check.hpp"

using namespace nvmeext;

namespace {

void review_often(PassthroughLedger& ledger, double now_seconds) {
  for (int i = 0; i < 10; ++i) {
    ledger.review(now_seconds);
  }
}

bool may_write(const std::vector<std::uint8_t>& command) { return scsi_command_may_write(command); }

}  // namespace

TEST_CASE("a task that dispatches ordinary writes beside its passthrough reads is cleared and forgotten") {
  PassthroughLedger ledger;
  ledger.suspect(7);
  ledger.add_command(7);
  review_often(ledger, 0);
  CHECK(ledger.suspects().contains(7));
  ledger.add_request(7);
  review_often(ledger, 0);
  CHECK(ledger.task_count() == 0);
}

TEST_CASE("a passthrough write is never forgotten, whichever of its events is read first") {
  for (const bool command_first : {true, false}) {
    PassthroughLedger ledger;
    command_first ? ledger.add_command(7) : ledger.suspect(7);
    ledger.review(0);
    command_first ? ledger.suspect(7) : ledger.add_command(7);
    ledger.add_command(7);
    ledger.add_request(7);
    review_often(ledger, 1);
    review_often(ledger, 1e6);
    CHECK(ledger.suspects().contains(7));
    CHECK(ledger.has_command_over(7));
  }
}

TEST_CASE("a command that was prepared twice is not held against a later task of the same number") {
  PassthroughLedger ledger;
  ledger.add_command(7);
  ledger.review(0);
  ledger.review(60);
  ledger.suspect(7);
  review_often(ledger, 60);
  CHECK(ledger.suspects().empty());
}

TEST_CASE("SCSI and ATA commands that only ask are told from all others") {
  CHECK(!may_write({0x4d, 0, 0x6f, 0, 0, 0, 0, 0, 4, 0}));  // LOG SENSE
  CHECK(
      !may_write({0x85, 6, 0x2c, 0, 0xda, 0, 0, 0, 0, 0, 0x4f, 0, 0xc2, 0, 0xb0, 0}));  // SMART RETURN STATUS
  CHECK(!may_write({0xa1, 8, 0x0e, 0, 1, 0, 0, 0, 0, 0xec, 0, 0}));                     // IDENTIFY DEVICE
  CHECK(may_write({0x85, 10, 6, 0, 0xd6, 0, 1, 0, 0xe0, 0, 0x4f, 0, 0xc2, 0, 0xb0, 0}));  // SMART WRITE LOG
  CHECK(may_write({0x85, 13, 6, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0x40, 0x06, 0}));           // TRIM
  CHECK(may_write({0x2a, 0, 0, 0, 0, 0, 0, 0, 1, 0}));                                    // WRITE (10)
  CHECK(may_write({0x04, 0, 0, 0, 0, 0}));                                                // FORMAT UNIT
  CHECK(may_write({0xc0, 0, 0, 0, 0, 0}));                                                // A vendor's own.
}
