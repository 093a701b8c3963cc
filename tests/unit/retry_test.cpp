#include "device/retry.hpp"

#include <nvmeext/copy/copy.hpp>

#include "support/check.hpp"
#include "support/disks.hpp"
#include "support/scripted_transport.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

using Pauses = std::vector<std::int64_t>;

Error failure(std::uint16_t status) { return {ErrorKind::io, "failed", 0, Status{status}}; }

/// The pauses, in ms, for a command that fails in this way for ever.
Pauses pauses(const Error& error, Link link = Link::up) {
  Retries retries({3, 20, 900}, [link] { return link; });
  Pauses all;
  Retries::Duration waited{};
  while (const auto pause = retries.pause_after(error, waited)) {
    waited += *pause;
    all.push_back(pause->count());
  }
  return all;
}

}  // namespace

TEST_CASE("five retries, after the delay that CRD selects") {
  CHECK(pauses(failure(0x0082)) == Pauses{50, 100, 200, 400, 800});
  CHECK(pauses(failure(0x0821)) == Pauses(5, 300));
  CHECK(pauses(failure(0x1021)) == Pauses(5, 2000));
  CHECK(pauses(failure(0x1821)).empty());
  CHECK(pauses(failure(0x0281)) == Pauses(5, 0));
}

TEST_CASE("an answer that cannot change is not asked for again") {
  for (const std::uint16_t status :
       std::vector<std::uint16_t>{0x4021, 0x4303, 0x0001, 0x0002, 0x000b, 0x0109, 0x0287}) {
    CAPTURE(status);
    CHECK(pauses(failure(status)).empty());
  }
  CHECK(pauses({ErrorKind::io, "failed", EACCES}).empty());
}

TEST_CASE("waiting for a path is bounded, and ends when the drive is gone") {
  for (const Error& error : {failure(0x0303), failure(0x0370), Error(ErrorKind::io, "no path", EAGAIN)}) {
    CHECK(pauses(error) == Pauses(121, 500));
    CHECK(pauses(error, Link::recovering) == Pauses(6000, 100));
    CHECK(pauses(error, Link::gone).empty());
  }
  CHECK(pauses({ErrorKind::io, "cancelled", EINTR}, Link::recovering).size() == 5);
  CHECK(pauses(failure(0x0371), Link::recovering).size() == 5);
}

TEST_CASE("only what is safe to repeat is repeated") {
  const auto transport = std::make_shared<ScriptedTransport>();
  const Controller controller = scripted_controller(transport);
  constexpr Command flush{.queue = Queue::io, .opcode = 0x00, .nsid = 1};
  transport->expect({.command = flush, .status = 0x0021});
  transport->expect({.command = flush, .dw0 = 7});
  CHECK(controller.execute(flush) == 7);

  const auto fails_at_once = [&](const Command& command) {
    transport->expect({.command = command, .status = 0x0021});
    check_error([&] { controller.execute(command); }, ErrorKind::io, "Command Interrupted");
  };
  // Namespace Management, Namespace Attachment, Virtualization Management, Format NVM, and a vendor's own.
  for (const std::uint8_t opcode : Data{0x0d, 0x15, 0x1c, 0x80, 0xc1}) {
    fails_at_once({.opcode = opcode});
  }
  fails_at_once({.opcode = 0x09, .cdw10 = 0x84});
  fails_at_once({.queue = Queue::io, .opcode = 0x7d});
}

TEST_CASE("a copy outlasts five failures of any command, but not six") {
  const DiskPair disks(mib, 1, 8);
  CloneOptions options = overwriting();
  options.queue_depth = 1;
  for (const std::string kind : {"identify", "feature", "map", "read", "write", "zero", "flush"}) {
    CAPTURE(kind);
    disks.refill_destination();
    const std::string fault = "write-cache&fail-status=0x821&fail-count=5&fail=" + kind;
    const Report report = clone({disks.from(kind == "identify" ? "" : fault)}, {disks.onto(fault)}, options);
    CHECK(report.warnings.empty());
    CHECK(disks.equal());
  }
  check_error(
      [&] { clone({disks.from()}, {disks.onto("fail-status=0x821&fail-count=6&fail=flush")}, options); },
      ErrorKind::io, "(status 021h), at attempt 6");
}
