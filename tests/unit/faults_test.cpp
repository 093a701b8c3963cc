// Under any fault the copy is right, or the result says that it is not.
#include <nvmeext/copy/copy.hpp>

#include "base/file.hpp"
#include "base/random.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// Data, a hole, written zeros, data, and a hole to the end.
struct Disks : DiskPair {
  Disks() : DiskPair(4 * mib, 0, 0) {
    write_at(source, 0, junk(64 * kib, 1));
    write_at(source, mib, Data(64 * kib));
    write_at(source, mib + 64 * kib, junk(mib, 2));
  }

  Report copy(const std::string& from_options, const std::string& onto_options) const {
    return clone({from(from_options)}, {onto(onto_options)}, options);
  }

  /// Fails the first command of a kind, then the second, and so on. Returns how many copies that made fail.
  int fail_each(bool on_source, const std::string& kind, int most) const {
    int failures = 0;
    for (int n = 1; n <= most; ++n) {
      INFO(kind, " ", n);
      refill_destination();
      const std::string fault = "max-descriptors=1&fail=" + kind + "&fail-at=" + std::to_string(n);
      try {
        copy(on_source ? fault : "", on_source ? "write-cache" : fault + "&write-cache");
        CHECK(equal());
      } catch (const Error& error) {
        CHECK(error.kind() == ErrorKind::io);
        ++failures;
      }
    }
    return failures;
  }

  CloneOptions options = overwriting();
};

}  // namespace

TEST_CASE_FIXTURE(Disks, "each operation fails in turn") {
  options.allocation.method = AllocationMethod::scan;
  CHECK(fail_each(true, "read", 6) == 4);
  CHECK(fail_each(false, "write", 5) == 3);
  CHECK(fail_each(false, "zero", 4) == 2);
  CHECK(fail_each(false, "flush", 2) == 1);
  // The first four only tell the plan what the destination holds.
  CHECK(fail_each(false, "read", 7) == 3);
  CHECK(fail_each(false, "map", 3) == 0);
  options.allocation.method = AllocationMethod::lba_status;
  CHECK(fail_each(true, "map", 6) == 4);
  options.allocation.method = AllocationMethod::automatic;
  CHECK(fail_each(true, "map", 6) == 2);
}

TEST_CASE_FIXTURE(Disks, "a map that hides data is found out by the sample") {
  for (const char* lie : {"hide=15", "hide=272+256", "hide=0+1024", "silent-map"}) {
    CAPTURE(std::string(lie));
    refill_destination();
    const Report report = copy(lie, "");
    CHECK(report.plan.method == AllocationMethod::scan);
    CHECK(warns(report, "scanning instead"));
    CHECK(equal());
  }
  options.allocation.method = AllocationMethod::lba_status;
  check_error([this] { copy("silent-map", ""); }, ErrorKind::io, "returned no data");
  check_error([this] { copy("ralbas=0", ""); }, ErrorKind::unsupported, "no RALBAS");
}

TEST_CASE_FIXTURE(Disks, "a drive that never says that it has finished is read to its end") {
  CHECK(warns(copy("cmpc=none", ""), "counts as allocated"));
  CHECK(equal());
}

TEST_CASE_FIXTURE(Disks, "the ladder of zeroing") {
  struct Case {
    std::string switches;
    ZeroMethod used;
    std::string warning;
  };
  for (const Case& each :
       {Case{"", ZeroMethod::deallocate, ""}, Case{"deallocate=0", ZeroMethod::deallocate, ""},
        Case{"holes=ff", ZeroMethod::write_zeroes, ""}, Case{"write-zeroes=off", ZeroMethod::written, ""},
        Case{"holes=unreported", ZeroMethod::write_zeroes, ""}, Case{"wzds=0", ZeroMethod::write_zeroes, ""},
        Case{"write-zeroes=off&wzsl=3", ZeroMethod::deallocate, ""},
        Case{"write-zeroes=off&wzsl=3&wzds=0", ZeroMethod::write_zeroes, ""},
        Case{"write-zeroes=rejected", ZeroMethod::written, "rejects the commands"},
        Case{"write-zeroes=ignored", ZeroMethod::written, "kept the data"},
        Case{"hide=0+1024", ZeroMethod::deallocate, "said to be empty"},
        Case{"dulbe", ZeroMethod::deallocate, "DULBE"}}) {
    CAPTURE(each.switches);
    refill_destination();
    const Report report = copy("", each.switches);
    CHECK(equal());
    CHECK(report.plan.zeroing == each.used);
    CHECK((each.warning.empty() ? report.warnings.empty() : warns(report, each.warning)));
  }
}

TEST_CASE_FIXTURE(Disks, "a thin destination stays thin, and what it knows to be empty is not zeroed") {
  copy("", "");
  CHECK(allocated_bytes(destination) == mib + 64 * kib);
  CHECK(copy("", "").bytes_zeroed == 0);
  CHECK(copy("", "holes=unreported").bytes_zeroed == size - mib - 64 * kib);
}

TEST_CASE_FIXTURE(Disks, "a destination that is wrongly said to be zero") {
  options.destination_is_zero = true;
  CHECK(warns(copy("", "ralbas=0"), "said to be empty"));
  CHECK(equal());
  CHECK(copy("", "ralbas=0").bytes_zeroed == 0);
}

TEST_CASE_FIXTURE(Disks, "holes that read as FFh become zeros, and the scan keeps them") {
  CHECK(warns(copy("holes=ff", ""), "allocation=scan"));
  CHECK(equal());
  options.allocation.method = AllocationMethod::scan;
  copy("holes=ff", "");
  CHECK(read_file(destination)[64 * kib] == 0xff);
}

TEST_CASE_FIXTURE(Disks, "under DULBE a hole is no bad block, by any method") {
  options.verify = true;
  for (const char* switches : {"dulbe", "dulbe&granularity=100", "dulbe&ralbas=0"}) {
    refill_destination();
    CHECK(copy(switches, "").unreadable.empty());
    CHECK(equal());
  }
}

TEST_CASE_FIXTURE(Disks, "an unreadable block is named, and with salvage is all that is lost") {
  const Error error = error_of([this] { copy("bad=300", ""); });
  CHECK(std::string(error.what()).starts_with("LBA 300 of"));
  CHECK(error.status()->code() == 0x281);
  options.salvage = options.verify = true;
  const Report report = copy("bad=300,511+2&at-risk=511+2", "");
  CHECK(report.unreadable == std::vector<Extent>{{300, 1}, {511, 2}});
  CHECK(warns(report, "may not be able to read LBA 511-512"));
  write_at(source, 300 * 4096, Data(4096));
  write_at(source, 511 * 4096, Data(8192));
  CHECK(equal());
}

TEST_CASE_FIXTURE(Disks, "verify names what differs, in data and in holes") {
  copy("", "");
  CHECK(verify({from()}, {onto()}).equal == true);
  write_at(destination, 4096 + 17, Data{0});
  write_at(destination, 3 * mib, junk(4097, 3));
  const Report report = verify({from()}, {onto()});
  CHECK(report.equal == false);
  CHECK(report.differences == std::vector<Extent>{{1, 1}, {768, 2}});
  CHECK(report.bytes_read < size);
  CHECK(verify({from()}, {onto("hide=0+1024")}).differences == report.differences);
  // A sample can miss a small lie. The scan trusts no map.
  CHECK(verify({from()}, {onto("hide=768+2")}, {{AllocationMethod::scan}}).differences == report.differences);
  CHECK(verify({from()}, {onto("size=2M")}).differences.back() == Extent{512, 512});
}

TEST_CASE_FIXTURE(Disks, "a copy that changes before it is verified is an error") {
  options.verify = true;
  for (const bool by_digests : {false, true}) {
    options.live = by_digests;
    options.on_progress = [this](const Progress& progress) {
      if (progress.phase == std::string("copy") && progress.done_bytes == progress.total_bytes) {
        write_at(destination, 0, Data{0});
      }
      return true;
    };
    check_error([this] { copy("", ""); }, ErrorKind::differs,
                by_digests ? "LBA 0-1023" : "1 block of 4096 bytes: LBA 0");
  }
}

TEST_CASE_FIXTURE(Disks, "update writes what differs, new holes included, and heals nothing else") {
  copy("", "");
  write_at(source, 8192, junk(4096, 4));
  write_at(source, 2 * mib, Data(8192));
  write_at(destination, 3 * mib, junk(4096, 5));
  options.update = true;
  const Report report = copy("", "");
  CHECK(equal());
  CHECK(report.bytes_written == 4096);
  CHECK(report.bytes_zeroed == 12288);
  CHECK(copy("", "bad=1").bytes_written == 4096);
}

TEST_CASE("power fails at seeded points, and the same call finishes the copy") {
  int resumed = 0;
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    const DiskPair disks(8 * mib, seed, 60);
    CloneOptions options = overwriting();
    options.resume_file = disks.scratch.path("state");
    options.request_size_bytes = 65536;
    options.queue_depth = 3;
    options.rate_limit_bytes = 12 * mib;
    Sequence random(seed);
    for (int attempt = 0; attempt < 3; ++attempt) {
      // The emulator goes away with the failed copy, and its cache with it.
      const std::string fault =
          attempt == 2 ? "" : "&fail=write&fail-at=" + std::to_string(15 + random.below(25));
      try {
        resumed +=
            clone({disks.from()}, {disks.onto("write-cache" + fault)}, options).plan.resumed_at_bytes != 0
                ? 1
                : 0;
        break;
      } catch (const Error& error) {
        CHECK(std::string(error.what()).find("the same command goes on") != std::string::npos);
      }
    }
    CHECK(disks.equal());
    CHECK(!path_status(options.resume_file));
  }
  CHECK(resumed >= 3);
}
