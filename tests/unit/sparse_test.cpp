// A copy is as sparse as its source, and freeing ahead of it never loses data.
#include <nvmeext.h>

#include <nvmeext/copy/copy.hpp>
#include <nvmeext/run.hpp>

#include "base/file.hpp"
#include "base/random.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// Runs of 4 to 32 KiB between holes of `least_hole` to 60 KiB more, some of which span two windows.
struct Fragments : DiskPair {
  Fragments(std::uint64_t size_bytes, std::uint64_t least_hole, std::uint64_t seed = 1)
      : DiskPair(size_bytes, seed, 0) {
    Sequence random(seed);
    for (std::uint64_t at = 0; at + 32 * kib + least_hole <= size;) {
      const std::uint64_t length = (1 + random.below(8)) * 4 * kib;
      write_at(source, at, junk(length, at + 1));
      at += length + least_hole + random.below(random.below(2) == 0 ? 2 : 16) * 4 * kib;
    }
  }

  bool is_as_sparse() const { return equal() && allocated_bytes(destination) == allocated_bytes(source); }

  CloneOptions options = overwriting();
};

}  // namespace

TEST_CASE("holes of 16 KiB stay free on a used destination, wherever the windows cut them") {
  Fragments disks(4 * mib, 16 * kib);
  for (const bool update : {false, true}) {
    for (const std::uint32_t request : {16384U, 1048576U}) {
      for (const std::string& onto : {disks.onto(), disks.onto("ralbas=0"), disks.destination}) {
        INFO(update, " ", request, " ", onto);
        disks.refill_destination();
        disks.options.update = update;
        disks.options.request_size_bytes = request;
        clone({disks.from("ralbas=0")}, {onto}, disks.options);
        CHECK(disks.is_as_sparse());
      }
    }
  }
}

TEST_CASE("hundreds of small holes take a few commands") {
  const Fragments disks(32 * mib, 16 * kib);
  const Report report = clone({disks.source}, {disks.onto("fail=zero&fail-at=5")}, disks.options);
  CHECK(disks.is_as_sparse());
  CHECK(report.plan.zeroing == ZeroMethod::deallocate);
  CHECK(report.bytes_written == allocated_bytes(disks.source));
  CHECK(report.bytes_zeroed == disks.size - report.bytes_written);
}

TEST_CASE("C++ and C can ask for every hole") {
  const Fragments disks(mib, 4 * kib);
  Settings settings;
  settings.set("source", disks.source).set("destination", disks.onto()).set("overwrite", "true");
  nvmeext::run("clone", settings);
  CHECK(allocated_bytes(disks.destination) > allocated_bytes(disks.source));
  nvmeext::run("clone", settings.set("sparse", "always"));
  CHECK(disks.is_as_sparse());

  disks.refill_destination();
  nvmeext_settings* in_c = nvmeext_settings_new();
  nvmeext_set(in_c, "source", disks.source.c_str());
  nvmeext_set(in_c, "destination", disks.onto().c_str());
  nvmeext_set(in_c, "overwrite", "true");
  nvmeext_set(in_c, "sparse", "always");
  CHECK(nvmeext_run("clone", in_c, nullptr, nullptr) == NVMEEXT_OK);
  nvmeext_settings_free(in_c);
  CHECK(disks.is_as_sparse());
}

TEST_CASE("nothing is freed past the end of the source") {
  const Fragments disks(2 * mib, 16 * kib);
  const Data rest = junk(8 * mib, 7);
  write_at(disks.destination, disks.size, rest);
  clone({disks.source}, {disks.onto()}, disks.options);
  Data expected = read_file(disks.source);
  expected.insert(expected.end(), rest.begin(), rest.end());
  CHECK(read_file(disks.destination) == expected);
}

TEST_CASE("a span that was not freed after all is mended around its data") {
  Fragments disks(8 * mib, 16 * kib);
  for (const char* fault : {"write-zeroes=ignored", "write-zeroes=rejected"}) {
    disks.refill_destination();
    CHECK(clone({disks.source}, {disks.onto(fault)}, disks.options).plan.zeroing == ZeroMethod::written);
    CHECK(disks.equal());
  }
}

TEST_CASE("a copy that fails within a freed span goes on, and stays sparse") {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    Fragments disks(6 * mib, 16 * kib, seed);
    disks.options.resume_file = disks.scratch.path("state");
    disks.options.request_size_bytes = 65536;
    disks.options.queue_depth = 3;
    disks.options.rate_limit_bytes = 4 * mib;
    disks.options.on_progress = [](const Progress& progress) { return progress.bytes_written == 0; };
    check_error([&] { clone({disks.source}, {disks.onto("write-cache")}, disks.options); },
                ErrorKind::interrupted, "goes on");
    disks.options.on_progress = nullptr;
    disks.options.rate_limit_bytes = 0;
    CHECK(clone({disks.source}, {disks.onto("write-cache")}, disks.options).plan.resumed_at_bytes != 0);
    CHECK(disks.is_as_sparse());
  }
}

TEST_CASE("a rescue that loses its drive keeps what it stored after the gap") {
  Fragments disks(8 * mib, 16 * kib);
  disks.options.salvage = true;
  disks.options.resume_file = disks.scratch.path("state");
  disks.options.allocation.method = AllocationMethod::scan;
  // The slow reads are all under way when the first of them fails with a status that ends the run.
  check_error(
      [&] {
        clone({disks.from("bad=300&bad-status=0x4082&delay-us=50000")}, {disks.onto("ralbas=0")},
              disks.options);
      },
      ErrorKind::io, "goes on");
  const Report report = clone({disks.from()}, {disks.onto("ralbas=0")}, disks.options);
  CHECK(report.bytes_read < 7 * mib);
  CHECK(disks.equal());
}

TEST_CASE("a bad block that Linux's target reports vaguely is lost alone, in one run") {
  for (const std::string status : {"0x4006", "0x4286"}) {
    const DiskPair disks(4 * mib, 1, 0);
    write_at(disks.source, 0, junk(4 * mib, 1));
    const std::string drive = disks.from("bad=300&bad-status=" + status);
    CloneOptions options = overwriting();
    check_error([&] { clone({drive}, {disks.onto()}, options); }, ErrorKind::io, "LBA 300 of");
    options.salvage = true;
    check_error([&] { clone({disks.from("bad=0+1024&bad-status=" + status)}, {disks.onto()}, options); },
                ErrorKind::io, "no longer answers");
    CHECK(clone({drive}, {disks.onto()}, options).unreadable == std::vector<Extent>{{300, 1}});
    write_at(disks.source, 300 * 4096, Data(4096));
    CHECK(disks.equal());
  }
}

TEST_CASE("a block that fails vaguely for a moment is not given up") {
  const DiskPair disks(mib, 1, 0);
  write_at(disks.source, 0, junk(mib, 1));
  CloneOptions options = overwriting();
  options.salvage = true;
  options.queue_depth = 1;
  // Nine halvings lead from the window to its first block.
  const Report report = clone({disks.from("fail=read&fail-count=9")}, {disks.onto()}, options);
  CHECK(report.unreadable.empty());
  CHECK(disks.equal());
}
