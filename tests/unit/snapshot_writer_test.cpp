// The writer's passes that no file can drive: a list of changes, and rounds.
#include <fcntl.h>

#include <nvmeext/snapshot/snapshot.hpp>

#include "base/random.hpp"
#include "copy/engine.hpp"
#include "endpoint/resolve.hpp"
#include "snapshot/writer.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// Writes an increment of `source` from a list of changes, and then each of the rounds.
class ListedIncrement {
 public:
  ListedIncrement(const std::string& source, const std::string& parent, const std::string& file)
      : source_(open_volume({source}, Access::read, monitor)),
        reader_(*source_, monitor, BadBlocks::fail),
        stream_(File::open(file, O_WRONLY | O_CREAT), monitor),
        writer_(stream_, header_for(parent), parents_, 1, 2, tuning_, monitor) {}

  void pass(const std::vector<Range>& ranges) {
    const Layout layout = layout_for(source_->traits(), true);
    Engine(reader_, list_ranges(ranges), writer_, layout, tuning_, monitor).run();
    writer_.begin_rounds();
  }

  void finish() { writer_.finish({}); }

  Monitor monitor{{}};

 private:
  snapshots::Header header_for(const std::string& parent) {
    parents_.open(parent, "", monitor);
    return {.source = source_->traits(),
            .parent_id = parents_.layers().front().id(),
            .parent_path = base_name(parent),
            .id = snapshots::new_id(),
            .version = snapshots::indexed_version,
            .has_rounds = true,
            .read_changes_only = true};
  }

  Tuning tuning_{4, mib};
  std::unique_ptr<Volume> source_;
  Reader reader_;
  Stream stream_;
  snapshots::Chain parents_;
  snapshots::Writer writer_;
};

struct Nights : DiskPair {
  Nights() : DiskPair(3 * mib, 0, 0) {
    write_at(source, 0, junk(2 * mib, 1));
    snapshot({source}, name(0));
  }

  std::string name(int night) const { return scratch.path(std::to_string(night)); }

  void check_restores(int night) const {
    refill_destination();
    restore({name(night)}, {destination}, overwriting());
    CHECK(equal());
    CHECK(verify_snapshot({name(night)}, Endpoint{source}).equal == true);
  }
};

}  // namespace

TEST_CASE_FIXTURE(Nights,
                  "an increment from a list of changes reads those ranges, and no data of its parent") {
  write_at(source, 8192, junk(4096, 2));
  write_at(source, mib, Data(8192, 0));
  write_at(source, 2 * mib + 4096, junk(4096, 3));
  // With the parent's data overwritten, any look at it would fail or warn.
  const Data parent = read_file(name(0));
  write_at(name(0), 1000, Data(2 * mib - 2000, 0));
  ListedIncrement increment(source, name(0), name(1));
  increment.pass({{8192, 12288}, {mib, mib + 8192}, {2 * mib + 4096, 2 * mib + 8192}});
  increment.finish();
  CHECK(increment.monitor.bytes_read == 16384);
  CHECK(increment.monitor.warnings().empty());
  CHECK(describe_snapshot(name(1)).data_bytes == 8192);
  write_at(name(0), 0, parent);
  check_restores(1);

  SnapshotOptions options;
  options.parent = name(1);
  snapshot({source}, name(2), options);
  CHECK(describe_snapshot(name(2)).data_bytes == 0);
  CHECK(describe_snapshot(name(2)).chunk_count == 2);
  options.parent = name(2);
  snapshot({source}, name(3), options);
  CHECK(describe_snapshot(name(3)).chunk_count == 0);
  check_restores(3);
}

TEST_CASE_FIXTURE(Nights,
                  "a chunk is stored whole once its patches outweigh it, with no more read of the source") {
  constexpr std::uint64_t change = 300 * kib;
  for (int night = 1; night <= 5; ++night) {
    const std::uint64_t at = 100 * kib * night;
    write_at(source, at, junk(change, 10 + night));
    write_at(source, at + 4096, Data(4096, 0));
    ListedIncrement increment(source, name(night - 1), name(night));
    increment.pass({{at, at + change}});
    increment.finish();
    CHECK(increment.monitor.bytes_read == change);
    CHECK(describe_snapshot(name(night)).data_bytes == (night == 4 ? mib - 4 * 4096 : change - 4096));
    check_restores(night);
  }
}

TEST_CASE_FIXTURE(Nights, "a change that is not in whole units is an error") {
  ListedIncrement increment(source, name(0), name(1));
  check_error([&] { increment.pass({{512, 1024}}); }, ErrorKind::io, "not whole units");
}

TEST_CASE("the patches of one chunk continue over several index pages") {
  const Scratch scratch;
  const std::string source = scratch.sparse("source", 700 * mib);
  snapshot({source}, scratch.path("full"));
  ListedIncrement increment(source, scratch.path("full"), scratch.path("rounds"));
  increment.pass({});
  Sequence random(1);
  for (std::uint8_t round = 1; round <= 3; ++round) {
    std::vector<Range> ranges;
    for (std::uint64_t chunk = 0; chunk < 700; ++chunk) {
      const std::uint64_t at = chunk * mib + (chunk == 341 ? round : random.below(3)) * 4096;
      write_at(source, at, Data(4096, round));
      ranges.push_back({at, at + 4096});
    }
    increment.pass(ranges);
  }
  increment.finish();
  CHECK(verify_snapshot({scratch.path("rounds")}, Endpoint{source}).equal == true);
}
