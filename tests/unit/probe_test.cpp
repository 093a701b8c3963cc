// The pages that we ask for of our own accord.
#include <filesystem>
#include <set>

#include <nvmeext/copy/copy.hpp>
#include <nvmeext/open.hpp>
#include <nvmeext/overview.hpp>

#include "emulator/emulator.hpp"
#include "endpoint/namespace_io.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// Keeps the CNS of each Identify, and counts what fails.
class Watched : public emulator::Emulator {
 public:
  using Emulator::Emulator;

  Completion submit(const Command& command, MutableBytes data, MutableBytes metadata) override {
    const Completion completion = Emulator::submit(command, data, metadata);
    failures += completion.status.ok() ? 0 : 1;
    if (command.opcode == 0x06) {
      pages.insert(command.cdw10 & 0xffU);
    }
    return completion;
  }

  std::set<std::uint32_t> pages;
  int failures = 0;
};

}  // namespace

TEST_CASE("info asks for what the version and the capability bits announce") {
  using Pages = std::set<std::uint32_t>;
  const Scratch scratch;
  for (const auto& [options, expected] : {std::pair{"profile=cloud", Pages{0, 1}},
                                          {"profile=protected", {0, 1, 2}},
                                          {"profile=consumer", {0, 1, 2, 3}},
                                          {"profile=enterprise", {0, 1, 2, 3, 0x10, 0x14, 0x15}},
                                          {"version=2.0", {0, 1, 2, 3, 5, 6}},
                                          {"command-set=key-value", {1, 2, 3, 6}}}) {
    const std::string switches = options;
    CAPTURE(switches);
    const auto drive = std::make_shared<Watched>("emu:" + scratch.sparse("drive", mib) + "?" + switches);
    describe_drive_json({drive, "drive"});
    CHECK(drive->pages == expected);
    CHECK(drive->failures == 0);
  }
}

TEST_CASE("an optional page or feature that fails costs only what it would have given") {
  const DiskPair disks(mib, 1, 8);
  for (const std::string what :
       {"fail-cns=2", "fail-cns=3", "fail-cns=5", "fail-cns=6", "fail=feature&fail-count=99"}) {
    for (const std::string status : {"0xb", "0x4006", "0x806", "0x4015"}) {
      const std::string fault = std::string(what).append("&fail-status=").append(status);
      CAPTURE(fault);
      disks.refill_destination();
      const Report report = clone({disks.from(fault)}, {disks.onto(fault)}, overwriting());
      CHECK(report.plan.method ==
            (what == "fail-cns=6" ? AllocationMethod::scan : AllocationMethod::lba_status));
      CHECK(disks.equal());
    }
  }
}

TEST_CASE("zeroing that Linux offers and the drive does not announce is a quirk's deallocation") {
  const Scratch scratch;
  Namespace space(
      open_controller("emu:" + scratch.sparse("drive", mib) + "?write-zeroes=off&holes=unreported"), 1);
  space.directory = scratch.path("block");
  std::filesystem::create_directories(scratch.path("block/queue"));
  scratch.write("block/queue/write_zeroes_max_bytes", bytes_of("0\n"));
  CHECK(zeroing_ladder(space).empty());
  scratch.write("block/queue/write_zeroes_max_bytes", bytes_of("2199023255040\n"));
  CHECK(zeroing_ladder(space) == std::vector{ZeroMethod::deallocate});
}
