// Protection information: checked where it is dropped, and generated where it is missing.
#include <fmt/core.h>

#include <algorithm>

#include <nvmeext/copy/copy.hpp>
#include <nvmeext/open.hpp>

#include "spec/io.hpp"
#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

// ELBAF: a 32-bit guard with a storage tag of 16 bits, and a 64-bit guard with none.
constexpr std::uint32_t guard_32 = 0x090;
constexpr std::uint32_t guard_64 = 0x100;

/// Reads one block with this PRINFO, and returns its metadata.
Data metadata_of(const std::string& name, std::uint32_t lba, std::uint32_t block_size, std::uint32_t size,
                 std::uint32_t prinfo = 0) {
  Data data(block_size);
  Data metadata(size);
  open_controller(name + "&interleaved=0")
      .execute({.queue = Queue::io,
                .opcode = 0x02,
                .nsid = 1,
                .cdw10 = lba,
                .cdw12 = prinfo << 26U,
                .cdw14 = lba,
                .data_bytes = block_size,
                .metadata_bytes = size},
               data, metadata);
  return metadata;
}

/// A plain source whose blocks 1 and 2 of 4 KiB hold FFh.
struct ProtectedDisks : DiskPair {
  ProtectedDisks() : DiskPair(512 * kib, 0, 0) {
    write_at(source, 4096, Data(8192, 0xff));
    scratch.write("destination.meta", junk(64 * kib, 4));
    options.drop_metadata = options.verify = true;
  }

  CloneOptions options = overwriting();
};

}  // namespace

TEST_CASE("PRINFO and the reference tag follow the type and the format") {
  const auto words = [](MetadataFormat format, Protection action) {
    const Command command =
        with_protection(read_command(1, {0x0102030405060708, 2}, {512, 16}), format, action);
    return std::vector{command.cdw12, command.cdw3, command.cdw14};
  };
  using Words = std::vector<std::uint32_t>;
  CHECK(words({16, 0}, Protection::check) == Words{1, 0, 0});
  CHECK(words({16, 1}, Protection::carry) == Words{1, 0, 0x05060708});
  CHECK(words({16, 1, guard_64}, Protection::carry) == Words{1, 0x0304, 0x05060708});
  CHECK(words({16, 2}, Protection::carry) == Words{1, 0, 0});
  CHECK(words({16, 1}, Protection::check) == Words{0x14000001, 0, 0x05060708});
  CHECK(words({16, 1}, Protection::check_guard) == Words{0x10000001, 0, 0x05060708});
  CHECK(words({16, 2}, Protection::check) == Words{0x10000001, 0, 0x05060708});
  CHECK(words({16, 3}, Protection::generate) == Words{0x20000001, 0, 0});
  CHECK(words({16, 1, 0x008}, Protection::generate) == Words{0x20000001, 0, 0x00060708});
  CHECK(words({16, 1, guard_32}, Protection::generate) == Words{0x20000001, 0x01020304, 0x05060708});
  CHECK(words({16, 1, guard_64}, Protection::generate) == Words{0x20000001, 0x0304, 0x05060708});
}

TEST_CASE("QPIF counts under PIF 3 alone") {
  CHECK(MetadataFormat{16, 1, 0x180}.pi_size() == 8);
  CHECK(MetadataFormat{16, 1, 0x580}.pi_size() == 16);
  CHECK(MetadataFormat{16, 1, 0x400}.pi_size() == 8);
  CHECK(MetadataFormat{16, 1, 0x580} == MetadataFormat{16, 1, guard_64});
  CHECK(MetadataFormat{16, 1, 0x180} != MetadataFormat{16, 1, guard_64});
}

TEST_CASE("the 16-bit guard is T10's CRC, and tags of all ones turn it off") {
  const Bytes digits = bytes_of("123456789");
  CHECK(!has_wrong_guard({8, 1}, digits, Data{0xd0, 0xdb, 0, 0, 0, 0, 0, 0}));
  CHECK(!has_wrong_guard({10, 1}, digits.first(7), Data{'8', '9', 0xd0, 0xdb, 0, 0, 0, 0, 0, 0}));
  CHECK(has_wrong_guard({8, 1}, digits, Data{0xdb, 0xd0, 0, 0, 0, 0, 0, 0}));
  CHECK(!has_wrong_guard({8, 2}, digits, Data{0, 0, 0xff, 0xff, 0, 0, 0, 0}));
  CHECK(has_wrong_guard({8, 3}, digits, Data{0, 0, 0xff, 0xff, 0, 0, 0, 0}));
  CHECK(!has_wrong_guard({8, 3}, digits, Data{0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}));
}

TEST_CASE_FIXTURE(ProtectedDisks, "the wider guards are the specification's test cases") {
  struct Case {
    std::string guard;
    std::uint32_t elbaf;
    Data of_ones;
    Data of_zeros;
  };
  for (const Case& each : {Case{"32",
                                guard_32,
                                {0x25, 0xc1, 0xfe, 0x13, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2},
                                {0x98, 0xf9, 0x41, 0x89, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9}},
                           Case{"64",
                                guard_64,
                                {0xc0, 0xdd, 0xba, 0x73, 0x02, 0xec, 0xa3, 0xac, 0, 0, 0, 0, 0, 0, 0, 2},
                                {0x64, 0x82, 0xd3, 0x67, 0xeb, 0x22, 0xb6, 0x4e, 0, 0, 0, 0, 0, 0, 0, 9}}}) {
    const MetadataFormat format{16, 1, each.elbaf};
    CHECK(!has_wrong_guard(format, Data(4096, 0xff), each.of_ones));
    CHECK(has_wrong_guard(format, Data(4096, 0xfe), each.of_ones));
    CHECK(is_blank_metadata(format, each.of_zeros, 9));
    CHECK(!is_blank_metadata(format, each.of_zeros, 8));
    CHECK(!is_blank_metadata(format, each.of_ones, 2));

    refill_destination();
    const std::string drive = onto("metadata-size=16&pi=1&wzds=0&guard=" + each.guard);
    CHECK(clone({source}, {drive}, options).plan.zeroing == ZeroMethod::write_zeroes);
    CHECK(metadata_of(drive, 2, 4096, 16) == each.of_ones);
    CHECK(metadata_of(drive, 9, 4096, 16) == each.of_zeros);
  }
}

TEST_CASE("every format gets valid protection, and loses a damaged block when it is dropped") {
  for (const auto& [size, layout] : {std::pair{8U, "wzds=0"},
                                     {8U, "interleaved&write-zeroes=off"},
                                     {16U, "pi-first&wzds=0"},
                                     {16U, "interleaved&qualified&write-zeroes=off&wzsl=1&wzds=0"},
                                     {16U, "guard=64&write-zeroes=off"},
                                     {32U, "guard=32&qualified&wzds=0"}}) {
    for (const int type : {1, 2, 3}) {
      ProtectedDisks disks;
      const std::string drive =
          disks.onto(fmt::format("block-size=512&metadata-size={}&pi={}&{}", size, type, layout));
      CAPTURE(drive);
      CHECK(clone({disks.source}, {drive}, disks.options).warnings.empty());
      CHECK(disks.equal());
      for (const std::uint32_t lba : {9U, 100U}) {
        CHECK(std::ranges::count(metadata_of(drive, lba, 512, size, type == 3 ? 4 : 5), 0xff) < 4);
      }

      write_at(disks.destination, 9 * 512 + 7, Data{0});
      const std::string plain = disks.scratch.path("plain");
      check_error([&] { clone({drive}, {plain}, disks.options); }, ErrorKind::io, "LBA 9 of");
      disks.options.salvage = true;
      CHECK(clone({drive}, {plain}, disks.options).unreadable == std::vector<Extent>{{9, 1}});
    }
  }
}

TEST_CASE_FIXTURE(ProtectedDisks, "a wrong guard that is carried is reported, and stays wrong") {
  const std::string format = "block-size=512&metadata-size=8&pi=1";
  clone({source}, {onto(format)}, options);
  const std::string second = "emu:" + scratch.write("second", junk(size, 5)) + "?" + format;
  options.drop_metadata = options.verify = false;
  CHECK(clone({onto(format)}, {second}, options).warnings.empty());

  write_at(destination, 9 * 512, Data{0});
  const Report report = clone({onto(format)}, {second}, options);
  CHECK(report.warnings.size() == 1);
  CHECK(warns(report, "LBA 9 of"));
  check_error([&] { metadata_of(second, 9, 512, 8, 4); }, ErrorKind::io, "status 282h");

  write_at(destination, 4096, junk(8192, 6));
  CHECK(warns(clone({onto(format)}, {second}, options), "more than 8 blocks"));
}

TEST_CASE_FIXTURE(ProtectedDisks, "a guard of unknown width is not guessed") {
  check_error([this] { clone({source}, {onto("metadata-size=16&pi=1&guard=64&fail-cns=5")}, options); },
              ErrorKind::io, "CNS 05h failed");
}

TEST_CASE_FIXTURE(ProtectedDisks,
                  "a small hole whose tags are zeros is written so that it passes the checks") {
  const std::string format = "metadata-size=8&pi=1";
  scratch.write("source.meta", Data(1024));
  write_at(source, 12288, Data(4096));
  write_at(source, 16384, Data(4096, 0xff));
  clone({from(format)}, {onto(format)}, overwriting());
  CHECK(equal());
  // PRCHK: the guard and the reference tag.
  CHECK(metadata_of(onto(format), 3, 4096, 8, 0x5) == Data(8, 0xff));
}
