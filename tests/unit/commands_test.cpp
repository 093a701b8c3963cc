// Every expected dword and byte here is a literal, worked out from the specification's figures.
#include <array>

#include <nvmeext/nvmeext.hpp>

#include "spec/features.hpp"
#include "spec/io.hpp"
#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

using Words = std::array<std::uint32_t, 8>;

/// Opcode, NSID, CDW10 to CDW14, and the data length.
Words words(const Command& c) {
  return {c.opcode, c.nsid, c.cdw10, c.cdw11, c.cdw12, c.cdw13, c.cdw14, c.data_bytes};
}

}  // namespace

TEST_CASE("Get LBA Status") {
  CHECK(words(get_lba_status_command(7, LbaAction::allocated, 0x1122334455667788, 0, 4096)) ==
        Words{0x86, 7, 0x55667788, 0x11223344, 0x3ff, 0x02000000, 0, 4096});
  CHECK(words(get_lba_status_command(1, LbaAction::scan, 10, 65535, 8)) ==
        Words{0x86, 1, 10, 0, 1, 0x1000ffff, 0, 8});
  CHECK(get_lba_status_command(1, LbaAction::tracked, 0, 1000, 24).cdw13 == 0x110003e8);
  check_error([] { get_lba_status_command(1, LbaAction::allocated, 0, 65536, 4096); }, ErrorKind::usage,
              "(RL) is 65536, but must be from 0 to 65535");
  check_error([] { get_lba_status_command(1, LbaAction::allocated, 0, 0, 4); }, ErrorKind::usage,
              "at least 8");
}

TEST_CASE("a Get LBA Status reply") {
  Data reply{2, 0, 0, 0, 1, 0, 0, 0, 0x08, 0, 0, 0, 1,    0,    0,    0,    3, 0, 0, 0,
             0, 2, 0, 0, 0, 0, 0, 0, 2,    0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0, 3, 0, 0};
  const LbaStatusReply parsed = parse_lba_status(reply);
  CHECK(parsed.cmpc == 1);
  REQUIRE(parsed.descriptors.size() == 2);
  CHECK(parsed.descriptors[0].extent == Extent{0x100000008, 4});
  CHECK(parsed.descriptors[0].status == 2);
  CHECK(parsed.descriptors[1].extent == Extent{0x200000000, 0x100000000});
  reply[0] = 3;
  check_error([&] { parse_lba_status(reply); }, ErrorKind::io, "claims 3 descriptors, but has room for 2");
  check_error(
      [] {
        parse_lba_status(Data{0, 0, 0, 0, 3, 0, 0, 0});
      },
      ErrorKind::io, "reserved completion condition 3");
}

TEST_CASE("a status means what the action that was sent makes it mean") {
  CHECK(std::string(describe_lba_status(LbaAction::allocated, 2)) == "allocated");
  CHECK(std::string(describe_lba_status(LbaAction::tracked, 2)).find("reserved") != std::string::npos);
  CHECK(std::string(describe_lba_status(LbaAction::scan, 3)) == "written with Write Uncorrectable");
}

TEST_CASE("Identify, logs and features") {
  CHECK(words(identify_command(Cns::attached_controller_list, 5, 0x1234)) ==
        Words{0x06, 5, 0x12340012, 0, 0, 0, 0, 4096});
  CHECK(words(lba_status_log_command(0x100000010, 0x40008, true)) ==
        Words{0x02, 0xffffffff, 0x0001800e, 1, 0x10, 1, 0, 0x40008});
  CHECK(words(get_features_command(Feature::error_recovery, 3)) == Words{0x0a, 3, 0x05, 0, 0, 0, 0, 0});
  CHECK(words(set_features_command(Feature::lba_status_attributes, 0x00140005, true)) ==
        Words{0x09, 0, 0x80000015, 0x00140005, 0, 0, 0, 0});
}

TEST_CASE("I/O commands") {
  CHECK(words(read_command(2, {0x100000001, 15}, {512, 8, true})) == Words{0x02, 2, 1, 1, 14, 0, 0, 7800});
  const Command separate = write_command(2, {9, 15}, {512, 8, false});
  CHECK(words(separate) == Words{0x01, 2, 9, 0, 14, 0, 0, 7680});
  CHECK(separate.metadata_bytes == 120);
  CHECK(separate.queue == Queue::io);
  CHECK(words(with_protection(write_zeroes_command(1, {0x100000020, 65536}, true), {8, 1},
                              Protection::generate)) == Words{0x08, 1, 0x20, 1, 0x2200ffff, 0, 0x20, 0});
  check_error([] { write_zeroes_command(1, {0, 65537}, false); }, ErrorKind::usage, "(NLB) is 65537");
  check_error([] { read_command(1, {0, 0}, {512}); }, ErrorKind::usage, "(NLB) is 0");
}

TEST_CASE("the groups and the storage tag mask of a new namespace") {
  CHECK(create_namespace_data(
            {.anagrpid = 0x04030201, .nvmsetid = 0x0605, .endgid = 0x0807, .lbstm = 0x0a00000000000009}) ==
        page_with({{92, {1, 2, 3, 4}}, {100, {5, 6, 7, 8}}, {384, {9, 0, 0, 0, 0, 0, 0, 10}}}));
}

TEST_CASE("metadata that says nothing") {
  const MetadataFormat last{16, 0x1};
  Data metadata(16, 7);
  fill_blank_metadata(last, metadata);
  CHECK(metadata == Data{0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff});
  CHECK(is_blank_metadata(last, metadata, 5));
  const MetadataFormat only{8, 0x1};
  CHECK(is_blank_metadata(only, Data{0, 0, 0, 0, 0, 0, 1, 2}, 0x102));
  CHECK(!is_blank_metadata(only, Data{0, 0, 0, 0, 0, 0, 1, 2}, 0x103));
  CHECK(!is_blank_metadata(only, Data{0, 0, 0, 9, 0, 0, 1, 2}, 0x102));
  CHECK(!is_blank_metadata({8}, Data(8, 0xff), 0));
}

TEST_CASE("namespace management") {
  CHECK(words(create_namespace_command()) == Words{0x0d, 0, 0, 0, 0, 0, 0, 4096});
  Data data = create_namespace_data({0x0102030405, 0x0a0b, 0x21, 0x09, 1});
  data.resize(32);
  CHECK(data == Data{5, 4, 3, 2, 1, 0, 0, 0, 0x0b, 0x0a, 0,    0, 0, 0,    0, 0,
                     0, 0, 0, 0, 0, 0, 0, 0, 0,    0,    0x21, 0, 0, 0x09, 1, 0});
  CHECK(words(delete_namespace_command(4)) == Words{0x0d, 4, 1, 0, 0, 0, 0, 0});
  CHECK(words(attach_namespace_command(4)) == Words{0x15, 4, 0, 0, 0, 0, 0, 4096});
  CHECK(words(detach_namespace_command(4)) == Words{0x15, 4, 1, 0, 0, 0, 0, 4096});
  data = controller_list_data({0x141, 0, 0x141});
  data.resize(8);
  CHECK(data == Data{2, 0, 0, 0, 0x41, 1, 0, 0});
  check_error([] { controller_list_data({}); }, ErrorKind::usage, "number of controllers is 0");
}

TEST_CASE("Virtualization Management") {
  CHECK(words(virtualization_command(VirtualizationAction::assign, 1, ResourceType::interrupts, 5)) ==
        Words{0x1c, 0, 0x00010108, 5, 0, 0, 0, 0});
  CHECK(virtualization_command(VirtualizationAction::primary_allocation, 0x41).cdw10 == 0x00410001);
  CHECK(virtualization_command(VirtualizationAction::offline, 3).cdw10 == 0x00030007);
  CHECK(virtualization_command(VirtualizationAction::online, 3).cdw10 == 0x00030009);
  check_error([] { virtualization_command(VirtualizationAction::assign, 1, ResourceType::queues, 65536); },
              ErrorKind::usage, "(NR) is 65536");
}
