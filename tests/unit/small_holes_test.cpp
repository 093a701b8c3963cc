// What the cost model makes of small holes and gaps. The emulator's "fail-at" bounds the count of commands.
#include <fcntl.h>
#include <sys/stat.h>

#include <array>

#include <nvmeext/copy/copy.hpp>

#include "base/file.hpp"
#include "base/random.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

void put(const std::string& path, const std::vector<Range>& ranges, std::uint64_t seed = 1) {
  for (const Range range : ranges) {
    write_at(path, range.begin, junk(range.size(), seed + range.begin));
  }
}

/// Every other block of 4 KiB, and the last.
std::vector<Range> comb(Range whole) {
  std::vector<Range> teeth;
  for (std::uint64_t at = whole.begin; at < whole.end; at += 8 * kib) {
    teeth.push_back({at, at + 4 * kib});
  }
  append_merged(teeth, {whole.end - 4 * kib, whole.end});
  return teeth;
}

/// Runs and holes of every length from 4 KiB to 2 MiB, and most of them short.
std::vector<Range> ragged(std::uint64_t size, Sequence& random) {
  const auto length = [&] { return (1 + random.below(1U << random.below(1 + random.below(10)))) * 4 * kib; };
  std::vector<Range> runs;
  for (std::uint64_t at = length() - 4 * kib; at < size; at = runs.back().end + length()) {
    runs.push_back({at, std::min(at + length(), size)});
  }
  return runs;
}

CloneOptions updating() {
  CloneOptions options = overwriting();
  options.update = true;
  return options;
}

}  // namespace

TEST_CASE("small holes cost no command, and a large one is still freed") {
  const DiskPair disks(6 * mib, 1, 0);
  for (const std::uint64_t at : {0 * mib, mib, 4 * mib, 5 * mib}) {
    put(disks.source, comb({at, at + mib}));
  }
  for (const CloneOptions& options : {overwriting(), updating()}) {
    for (const char* limit : {"fail=write&fail-at=5", "fail=zero&fail-at=3"}) {
      disks.refill_destination();
      const Report report = clone({disks.from("ralbas=0")}, {disks.onto(limit)}, options);
      CHECK(disks.equal());
      CHECK(report.bytes_written == 2 * mib + 16 * kib);
      CHECK(report.bytes_zeroed == 4 * mib - 16 * kib);
      CHECK(report.plan.zeroing == ZeroMethod::deallocate);
      CHECK(allocated_bytes(disks.destination) == 4 * mib);
    }
  }
}

TEST_CASE("a small hole that two windows share is written") {
  const DiskPair disks(2 * mib, 1, 0);
  put(disks.source, {{0, mib - 8 * kib}, {mib + 4 * kib, 2 * mib - 4 * kib}});
  CHECK(clone({disks.source}, {disks.onto("fail=zero&fail-at=1")}, overwriting()).plan.zeroing ==
        ZeroMethod::written);
  CHECK(disks.equal());
}

TEST_CASE("only a hole that holds a whole unit of deallocation is zeroed") {
  const DiskPair disks(4 * mib, 1, 0);
  // Both holes have 1 MiB and 4 KiB, and only the second has an aligned MiB.
  put(disks.source, {{0, 512 * kib}, {mib + 516 * kib, 2 * mib}, {3 * mib + 4 * kib, 4 * mib}});
  const auto freed = [&](const std::string& options) {
    disks.refill_destination();
    clone({disks.source}, {disks.onto(options)}, overwriting());
    CHECK(disks.equal());
    return disks.size - allocated_bytes(disks.destination);
  };
  CHECK(freed("free-granularity=1") == 2 * mib + 8 * kib);
  CHECK(freed("free-granularity=256") == mib + 4 * kib);
  CHECK(freed("free-granularity=257") == 0);
  CHECK(freed("free-granularity=65537") == 0);
}

TEST_CASE("a stale block in a large hole is freed, and not written") {
  const DiskPair disks(2 * mib, 1, 0);
  put(disks.source, {{0, 4 * kib}, {2 * mib - 4 * kib, 2 * mib}});
  for (const CloneOptions& options : {overwriting(), updating()}) {
    disks.scratch.sparse("destination", 2 * mib);
    put(disks.destination, comb({256 * kib, 512 * kib}));
    clone({disks.source}, {disks.onto("fail=zero&fail-at=2")}, options);
    CHECK(disks.equal());
    CHECK(allocated_bytes(disks.destination) == 8 * kib);
  }
}

TEST_CASE("a new file keeps all but its smallest holes") {
  const DiskPair disks(mib, 1, 0);
  put(disks.source, {{4 * kib, 8 * kib}, {12 * kib, 16 * kib}, {80 * kib, 84 * kib}});
  const Scratch memory("/dev/shm");
  for (const std::string& file : {disks.scratch.path("new"), memory.path("new")}) {
    clone({disks.source}, {file});
    CHECK(allocated_bytes(file) == 16 * kib);
    CHECK(read_file(file) == read_file(disks.source));
  }
}

TEST_CASE("a file in tiny extents is not asked for each, unless its map is wanted") {
  const DiskPair disks(24 * mib, 1, 0);
  put(disks.source, comb({0, mib}));
  put(disks.source, {{23 * mib, 24 * mib}});
  const Report report = clone({disks.source}, {disks.onto()}, overwriting());
  CHECK(disks.equal());
  CHECK(report.plan.mapped_bytes.value() > 8 * mib);
  CHECK(report.plan.mapped_bytes.value() < 9 * mib);
  CHECK(allocated_bytes(disks.destination) == 2 * mib);
  CHECK(ExtentWalk({disks.source}).report().plan.mapped_bytes == mib + 516 * kib);
}

TEST_CASE("space that a file in memory has reserved is no data in its map") {
  const Scratch memory("/dev/shm");
  const std::string file = memory.sparse("reserved", mib);
  REQUIRE(File::open(file, O_RDWR).fallocate(0, {0, mib}));
  put(file, {{0, 4 * kib}});
  CHECK(ExtentWalk({file}).report().plan.mapped_bytes == 4 * kib);
}

TEST_CASE("small gaps in a map are read across, but not in a rescue, under DULBE or with a map file") {
  const DiskPair disks(2 * mib, 1, 0);
  put(disks.source, comb({0, 2 * mib}));
  const auto read_beyond_map = [&](const std::string& source, const CloneOptions& options) {
    disks.refill_destination();
    const Report report = clone({source}, {disks.onto()}, options);
    CHECK(disks.equal());
    return report.bytes_read - report.plan.mapped_bytes.value();
  };

  CloneOptions rescue = overwriting();
  rescue.salvage = true;
  // Each reads the same sample of the holes.
  CHECK(read_beyond_map(disks.from(), rescue) == read_beyond_map(disks.from("dulbe"), overwriting()));
  CHECK(read_beyond_map(disks.from(), overwriting()) - read_beyond_map(disks.from("dulbe"), overwriting()) ==
        mib - 8 * kib);

  CloneOptions mapped = overwriting();
  mapped.allocation.maps.push_back(
      {disks.scratch.write("map", bytes_of("0 + 1\n0 4096 +\n4096 4096 -\n8192 2088960 +\n"))});
  CHECK(read_beyond_map(disks.from("ralbas=0&bad=1"), mapped) == 0);
}

TEST_CASE("ragged data, onto ragged destinations of every kind") {
  const Scratch memory("/dev/shm");
  for (std::uint64_t seed = 1; seed <= 48; ++seed) {
    CAPTURE(seed);
    Sequence random(seed);
    const DiskPair disks((300 + random.below(900)) * 4 * kib, seed, 0);
    const std::string source = seed % 2 == 0 ? disks.source : memory.sparse("source", disks.size);
    put(source, ragged(disks.size, random));
    const std::string destination = (seed % 3 == 0 ? memory : disks.scratch).sparse("ragged", disks.size);
    // Some of it is right already.
    clone({source}, {"emu:" + destination}, overwriting());
    put(destination, ragged(disks.size, random), 2);

    CloneOptions options = random.below(2) == 0 ? updating() : overwriting();
    options.request_size_bytes = 16384U << random.below(8);
    options.allocation.method = random.below(3) == 0 ? AllocationMethod::scan : AllocationMethod::automatic;
    const std::string drive = "emu:" + destination + "?ralbas=" + std::to_string(random.below(2)) +
                              "&free-granularity=" + std::to_string(random.below(200));
    CHECK(verify({source}, {destination}).equal == false);
    clone({source}, {random.below(3) == 0 ? destination : drive}, options);
    CHECK(read_file(destination) == read_file(source));
    CHECK(verify({source}, {destination}).equal == true);
  }
}

TEST_CASE("what a file gains after the plan is copied, even if its status stays the same") {
  const DiskPair disks(mib, 1, 0);
  const Scratch memory("/dev/shm");
  const Range late{512 * kib, 516 * kib};
  for (const std::string& source : {disks.source, memory.sparse("source", mib)}) {
    put(source, {{0, 4 * kib}});
    const File file = File::open(source, O_RDWR);
    REQUIRE(file.fallocate(0, late));
    CloneOptions options = overwriting();
    options.on_plan = [&](const Plan& /*plan*/) {
      // A write through mmap may move no time either.
      const struct stat before = file.status();
      put(source, {late});
      REQUIRE(futimens(file.fd(), std::array{before.st_atim, before.st_mtim}.data()) == 0);
    };
    disks.refill_destination();
    clone({source}, {disks.onto()}, options);
    CHECK(read_file(disks.destination) == read_file(source));
  }
}
