#include <nvmeext/copy/copy.hpp>
#include <nvmeext/open.hpp>
#include <nvmeext/snapshot/snapshot.hpp>

#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

constexpr std::uint32_t blocks = 1024;
const std::string format = "block-size=512&metadata-size=16&";

/// The data and then the metadata, by a command written out here.
Data read_all(const std::string& name) {
  Data all(blocks * 528);
  open_controller(name + "&interleaved=0&mdts=8")
      .execute({.queue = Queue::io,
                .opcode = 0x02,
                .nsid = 1,
                .cdw12 = blocks - 1,
                .data_bytes = blocks * 512,
                .metadata_bytes = blocks * 16},
               MutableBytes(all).first(blocks * 512), MutableBytes(all).last(blocks * 16));
  return all;
}

struct MetadataDisks : DiskPair {
  /// Blocks 8 to 23 have data and metadata; 40 to 47 have metadata alone.
  MetadataDisks() : DiskPair(blocks * 512, 0, 0) {
    scratch.sparse("source.meta", blocks * 16);
    write_at(source, 8 * 512, junk(16 * 512, 1));
    write_at(source + ".meta", 8 * 16, junk(16 * 16, 2));
    write_at(source, 40 * 512, Data(8 * 512));
    write_at(source + ".meta", 40 * 16, junk(8 * 16, 3));
    scratch.write("destination.meta", junk(blocks * 16, 4));
  }

  CloneOptions options = overwriting();
};

}  // namespace

TEST_CASE("metadata is copied, separate or interleaved, directly or through a snapshot") {
  for (const char* switches : {"pi=0", "interleaved", "pi=1", "pi=3&interleaved&mdts=1",
                               "pi=1&pi-first&ralbas=0", "write-zeroes=off"}) {
    for (const bool through_snapshot : {false, true}) {
      INFO(std::string(switches), " ", through_snapshot);
      MetadataDisks disks;
      const std::string from = disks.from(format + switches);
      const std::string onto = disks.onto(format + switches);
      disks.options.verify = true;
      if (through_snapshot) {
        snapshot({from}, disks.scratch.path("snap"));
      }
      through_snapshot ? restore({disks.scratch.path("snap")}, {onto}, disks.options)
                       : clone({from}, {onto}, disks.options);
      CHECK(read_all(onto) == read_all(from));
    }
  }
}

TEST_CASE_FIXTURE(MetadataDisks, "zeros that stay allocated get the reference tag of their LBA") {
  const std::string onto_thick = onto(format + "pi=1&deallocate=0");
  clone({from(format + "pi=1")}, {onto_thick}, options);
  const Data all = read_all(onto_thick);
  const auto hole = all.begin() + blocks * 512 + 0x123 * 16;
  CHECK(Data(hole, hole + 16) == Data{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x01, 0x23});
  CHECK(verify({from(format + "pi=1")}, {onto_thick}).equal == true);
}

TEST_CASE_FIXTURE(MetadataDisks, "stale metadata under zeros shows that zeroing was ignored") {
  scratch.write("destination", Data(size));
  CHECK(warns(clone({from(format)}, {onto(format + "write-zeroes=ignored")}, options), "kept the data"));
  CHECK(read_all(onto(format)) == read_all(from(format)));
}

TEST_CASE_FIXTURE(MetadataDisks, "verify and update see a difference in metadata alone") {
  clone({from(format)}, {onto(format)}, options);
  write_at(destination + ".meta", 41 * 16, Data{0});
  CHECK(verify({from(format)}, {onto(format)}).differences == std::vector<Extent>{{41, 1}});
  options.update = true;
  CHECK(clone({from(format)}, {onto(format)}, options).bytes_written == 512);
  CHECK(read_all(onto(format)) == read_all(from(format)));
}

TEST_CASE_FIXTURE(MetadataDisks, "formats that differ are refused, unless metadata is dropped") {
  for (const std::string& other :
       {onto("block-size=512"), onto(format + "pi=1"), onto("block-size=512&metadata-size=8"), destination}) {
    refill_destination();
    const Data before = read_file(destination);
    options.drop_metadata = false;
    check_error([&] { clone({from(format)}, {other}, options); }, ErrorKind::refused, "drop_metadata=true");
    CHECK(read_file(destination) == before);
    options.drop_metadata = true;
    clone({from(format)}, {other}, options);
    CHECK(equal());
  }
}
