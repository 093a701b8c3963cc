#include <nvmeext/snapshot/snapshot.hpp>

#include <fcntl.h>

#include "base/file.hpp"
#include "snapshot/format.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

/// A snapshot of three chunks, small enough to damage in every byte.
struct Small : DiskPair {
  Small() : DiskPair(3 * mib, 0, 0) {
    for (std::uint8_t i = 0; i < 3; ++i) {
      write_at(source, i * mib + 8192, Data(5000, i + 1));
    }
    snapshot({source}, file);
    bytes = read_file(file);
  }

  void check_damaged(const Data& content, const std::string& words = "is damaged at byte") const {
    const std::string path = scratch.write("damaged", content);
    check_error([&] { static_cast<void>(verify_snapshot({path})); }, ErrorKind::damaged, words);
    check_error([&] { restore({path}, {scratch.path("new")}); }, ErrorKind::damaged, words);
    CHECK(!path_status(scratch.path("new")));
  }

  /// The preamble, and then each record.
  std::vector<Data> records() const {
    std::vector<Data> all{{bytes.begin(), bytes.begin() + 32}};
    for (std::size_t at = 32; at < bytes.size(); at += all.back().size()) {
      const Bytes record = Bytes(bytes).subspan(at, 32 + load_le<std::uint32_t>(bytes, at + 4));
      all.emplace_back(record.begin(), record.end());
    }
    return all;
  }

  std::string file = scratch.path("snap");
  Data bytes;
};

}  // namespace

TEST_CASE_FIXTURE(Small, "a flipped bit in any byte is found") {
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    CAPTURE(i);
    Data flipped = bytes;
    flipped[i] ^= static_cast<std::uint8_t>(1U << (i % 8));
    check_damaged(flipped);
  }
}

TEST_CASE_FIXTURE(Small, "a flipped bit or a cut in an increment that lacks blocks is found") {
  write_at(source, 8192, Data(100, 9));
  SnapshotOptions options;
  options.salvage = true;
  snapshot({from()}, scratch.path("parent"), options);
  write_at(source, mib + 8192, Data(100, 9));
  options.parent = scratch.path("parent");
  REQUIRE(snapshot({from("bad=515")}, scratch.path("child"), options).unreadable.size() == 1);
  const Data child = read_file(scratch.path("child"));
  // The Identify pages take up most of the header.
  for (std::size_t i = 0; i<child.size(); i += i> 200 && i < child.size() - 900 ? 199 : 1) {
    CAPTURE(i);
    Data flipped = child;
    flipped[i] ^= static_cast<std::uint8_t>(1U << (i % 8));
    check_damaged(flipped);
    check_damaged({child.begin(), child.begin() + static_cast<std::ptrdiff_t>(i)}, "cut short");
  }
}

TEST_CASE_FIXTURE(Small, "a cut anywhere, or anything after the end, is found") {
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    CAPTURE(size);
    check_damaged({bytes.begin(), bytes.begin() + static_cast<std::ptrdiff_t>(size)}, "cut short");
  }
  bytes.push_back(0);
  check_damaged(bytes, "follows the end mark");
}

TEST_CASE_FIXTURE(Small, "chunks dropped, repeated or reordered are found, with the place") {
  const std::vector<Data> parts = records();
  REQUIRE(parts.size() == 8);
  const std::string place = "at byte " + std::to_string(parts[0].size() + parts[1].size() + parts[2].size());
  for (const std::vector<int>& order :
       {std::vector{0, 1, 2, 4, 5, 6, 7}, std::vector{0, 1, 2, 2, 3, 4, 5, 6, 7},
        std::vector{0, 1, 2, 4, 3, 5, 6, 7}}) {
    Data changed;
    for (const int index : order) {
      changed.insert(changed.end(), parts[index].begin(), parts[index].end());
    }
    const std::string path = scratch.write("damaged", changed);
    check_error([&] { static_cast<void>(verify_snapshot({path})); }, ErrorKind::damaged, place);
    check_damaged(changed, "dropped, repeated or reordered");
  }
}

TEST_CASE_FIXTURE(Small, "damage to the header or the index stops a restore before its first write") {
  const Data before = read_file(destination);
  for (const std::size_t at : {std::size_t{70}, bytes.size() - 120, bytes.size() - 60, bytes.size() - 1}) {
    Data flipped = bytes;
    flipped[at] ^= 1U;
    check_error([&] { restore({scratch.write("damaged", flipped)}, {onto()}, overwriting()); },
                ErrorKind::damaged, "checksum");
    CHECK(read_file(destination) == before);
  }
}

TEST_CASE_FIXTURE(Small, "a length above its limit is refused, though its checksum is right") {
  const snapshots::Id id = snapshots::decode_preamble(bytes, file).id;
  snapshots::encode_frame({snapshots::RecordType::header, UINT32_MAX, 0}, id, 32,
                          MutableBytes(bytes).subspan(32));
  check_damaged(bytes, "longer than the format allows");
}

TEST_CASE_FIXTURE(Small, "a later version is unsupported, not damaged") {
  bytes[8] = 4;
  store_le<std::uint32_t>(bytes, 28, static_cast<std::uint32_t>(hash64(Bytes(bytes).first(28))));
  check_error([&] { describe_snapshot(scratch.write("later", bytes)); }, ErrorKind::unsupported,
              "format version 4");
}

TEST_CASE("an index of several pages, and a child that empties most of it") {
  const Scratch scratch;
  const std::string source = scratch.sparse("source", 5 * gib);
  for (std::uint64_t chunk = 0; chunk < 4200; chunk += 2) {
    write_at(source, chunk * mib, junk(8, chunk));
  }
  SnapshotOptions options;
  snapshot({source}, scratch.path("full"));
  CHECK(describe_snapshot(scratch.path("full")).chunk_count == 2100);
  CHECK(verify_snapshot({scratch.path("full")}, Endpoint{source}).equal == true);

  File::open(source, O_RDWR).fallocate(FALLOC_FL_PUNCH_HOLE, {mib, 4097 * mib});
  options.parent = scratch.path("full");
  snapshot({source}, scratch.path("child"), options);
  CHECK(describe_snapshot(scratch.path("child")).chunk_count == 2048);
  CHECK(describe_snapshot(scratch.path("child")).data_bytes == 0);
  restore({scratch.path("child")}, {scratch.path("restored")});
  CHECK(allocated_bytes(scratch.path("restored")) == 52 * 4096);
  CHECK(verify_snapshot({scratch.path("child")}, Endpoint{source}).equal == true);
}
