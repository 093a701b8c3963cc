// Seeded: random allocations, random controllers, used destinations.
#include <nvmeext/copy/copy.hpp>
#include <nvmeext/snapshot/snapshot.hpp>

#include "base/random.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

std::string pick(Sequence& random, std::initializer_list<const char*> choices) {
  return choices.begin()[random.below(choices.size())];
}

std::string map_switches(Sequence& random) {
  return pick(random, {"", "&max-descriptors=1", "&max-descriptors=3"}) +
         pick(random, {"", "&max-descriptor-blocks=5"}) + pick(random, {"", "", "&plain-nlb"}) +
         pick(random, {"", "&cmpc=late"}) + pick(random, {"", "&report-granularity=0"}) +
         pick(random, {"", "&mdts=2", "&mdts=0&host-limit=520192"});
}

std::string destination_switches(Sequence& random) {
  return map_switches(random) +
         pick(random, {"", "&ralbas=0", "&granularity=7", "&cmpc=none", "&silent-map"}) +
         pick(random, {"", "&holes=unreported", "&holes=ff"}) + pick(random, {"", "&deallocate=0"}) +
         pick(random, {"", "", "&write-zeroes=off", "&write-zeroes=rejected", "&write-zeroes=ignored"}) +
         pick(random, {"", "&write-cache"});
}

CloneOptions random_options(Sequence& random) {
  CloneOptions options = overwriting();
  options.queue_depth = static_cast<std::uint32_t>(random.below(20));
  options.request_size_bytes = 16384U << random.below(8);
  options.update = random.below(4) == 0;
  options.verify = random.below(3) == 0;
  return options;
}

}  // namespace

TEST_CASE("the copy equals the source, and reads little more than is allocated") {
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    Sequence random(seed);
    const std::uint64_t pieces = random.below(30);
    const DiskPair disks((1 + random.below(2500)) * 4096, seed, static_cast<int>(pieces));
    const std::uint64_t granularity = std::array{1, 1, 3, 16}.at(random.below(4));
    const std::string blocks = pick(random, {"block-size=512", "block-size=4096"});
    const std::string from =
        disks.from(blocks + map_switches(random) + "&granularity=" + std::to_string(granularity));
    const std::string onto = disks.onto(blocks + destination_switches(random));
    INFO(seed, " ", from, " ", onto);
    const Data before = read_file(disks.source);
    const Report report = clone({from}, {onto}, random_options(random));
    CHECK(disks.equal());
    CHECK(read_file(disks.source) == before);
    CHECK(report.plan.method == AllocationMethod::lba_status);
    // Each piece may be rounded at both ends; the check of the holes reads 1 MiB at most.
    CHECK(report.plan.mapped_bytes.value() <=
          allocated_bytes(disks.source) + pieces * 2 * (granularity + 1) * 4096);
    CHECK(report.bytes_read <= *report.plan.mapped_bytes + mib);
  }
}

TEST_CASE("files of any length, by every method, onto files and drives") {
  for (std::uint64_t seed = 1; seed <= 24; ++seed) {
    CAPTURE(seed);
    Sequence random(seed);
    const DiskPair disks(3 * mib, seed, 10);
    Data content = read_file(disks.source);
    content.resize(seed <= 4 ? seed - 1 : random.below(content.size()));
    if (!content.empty() && seed % 2 == 0) {
      content.back() = 1;
    }
    const std::string file = disks.scratch.write("file", content);
    CloneOptions options = random_options(random);
    options.allocation.method = seed % 3 == 0 ? AllocationMethod::scan : AllocationMethod::automatic;

    Data expected = read_file(disks.destination);
    std::copy(content.begin(), content.end(), expected.begin());
    clone({file}, {disks.onto()}, options);
    CHECK(read_file(disks.destination) == expected);

    disks.refill_destination();
    clone({file}, {disks.destination}, options);
    CHECK(read_file(disks.destination) == content);
  }
}

TEST_CASE("each snapshot of a chain restores to what its source then was") {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    const DiskPair disks(6 * mib + 512 * seed * 8, seed, 0);
    SnapshotOptions options;
    std::vector<Data> states;
    for (std::uint64_t step = 0; step < 4; ++step) {
      const DiskPair next(disks.size, seed * 10 + step / 2, static_cast<int>(3 + step % 2));
      clone({next.source}, {disks.source}, overwriting());
      states.push_back(read_file(disks.source));
      options.level = static_cast<int>(step);
      const std::string file = disks.scratch.path(std::to_string(step));
      snapshot({disks.from(seed % 2 == 0 ? "ralbas=0" : "")}, file, options);
      options.parent = file;
    }
    for (std::size_t step = 0; step < states.size(); ++step) {
      disks.refill_destination();
      restore({disks.scratch.path(std::to_string(step))}, {disks.onto()}, overwriting());
      CHECK(read_file(disks.destination) == states[step]);
    }
  }
}

TEST_CASE("LBAs past 2^32, on a namespace that is nearly empty") {
  const Scratch scratch;
  const std::uint64_t size = 3 * 1024 * gib;
  const std::string source = scratch.sparse("source", size);
  const std::string destination = scratch.sparse("destination", size);
  write_at(source, (std::uint64_t{0x100000000} + 8) * 512, junk(4096, 1));
  write_at(destination, size - 4096, junk(4096, 2));
  ExtentWalk walk({"emu:" + source + "?block-size=512"});
  CHECK(walk.next() == Extent{0x100000008, 8});
  CHECK(!walk.next());
  const Report report =
      clone({"emu:" + source + "?block-size=512"}, {"emu:" + destination + "?block-size=512"}, overwriting());
  CHECK(report.bytes_zeroed == 4096);
  CHECK(allocated_bytes(destination) == 4096);
  CHECK(verify({source}, {destination}).equal == true);
}
