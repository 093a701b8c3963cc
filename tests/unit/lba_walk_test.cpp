#include "device/lba_walk.hpp"

#include <nvmeext/device/lba_status.hpp>

#include "support/check.hpp"
#include "support/scripted_transport.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

constexpr std::uint64_t large = std::uint64_t{1} << 35U;

/// Each descriptor is DSLBA and the raw NLB.
Data reply(std::uint8_t cmpc, const std::vector<std::pair<std::uint64_t, std::uint32_t>>& descriptors) {
  Data data(8 + 16 * descriptors.size());
  data[0] = static_cast<std::uint8_t>(descriptors.size());
  data[4] = cmpc;
  for (std::size_t i = 0; i < descriptors.size(); ++i) {
    store_le<std::uint64_t>(data, 8 + 16 * i, descriptors[i].first);
    store_le<std::uint32_t>(data, 16 + 16 * i, descriptors[i].second);
  }
  return data;
}

struct Script {
  void answer(std::uint32_t cdw10, std::uint32_t cdw11, std::uint32_t cdw13, Data data) const {
    transport->expect({{.opcode = 0x86,
                        .nsid = 1,
                        .cdw10 = cdw10,
                        .cdw11 = cdw11,
                        .cdw12 = 0x3fff,
                        .cdw13 = cdw13,
                        .data_bytes = 65536},
                       std::move(data)});
  }

  std::vector<Extent> walk(std::uint64_t blocks, std::uint32_t granularity = 0,
                           LbaAction action = LbaAction::allocated) const {
    std::vector<Extent> extents;
    for (LbaWalk walk(controller, 1, action, {0, blocks}, blocks, granularity); !walk.done();) {
      for (const LbaStatusDescriptor& descriptor : walk.step()) {
        extents.push_back(descriptor.extent);
      }
    }
    return extents;
  }

  void answer_log(std::uint32_t cdw10, std::uint32_t size, Data data) const {
    transport->expect(
        {{.opcode = 0x02, .nsid = 0xffffffff, .cdw10 = cdw10, .data_bytes = size}, std::move(data)});
  }

  std::shared_ptr<ScriptedTransport> transport = std::make_shared<ScriptedTransport>();
  Controller controller = scripted_controller(transport);
};

}  // namespace

TEST_CASE_FIXTURE(Script, "an empty namespace takes one command, however large") {
  answer(0, 0, 0x02000000, reply(2, {}));
  CHECK(walk(large).empty());
}

TEST_CASE_FIXTURE(Script, "only CMPC 2 ends the walk, which goes on after the last descriptor") {
  answer(0, 0, 0x02000000, reply(1, {{8, 3}}));
  answer(12, 0, 0x02000000, reply(0, {{0x100000000, 0xffffffff}}));
  answer(0, 2, 0x02000000, reply(2, {}));
  CHECK(walk(large) == std::vector<Extent>{{8, 4}, {0x100000000, 0x100000000}});
}

TEST_CASE_FIXTURE(Script, "descriptors that touch, overlap or pass the end") {
  answer(0, 0, 0x02000064, reply(1, {{0, 9}, {10, 10}, {20, 4}, {21, 0}, {90, 999}}));
  CHECK(walk(100) == std::vector<Extent>{{0, 10}, {10, 11}, {21, 4}, {90, 10}});
}

TEST_CASE_FIXTURE(Script, "after a plain count in NLB, the next request starts at a whole unit") {
  answer(0, 0, 0x02000064, reply(1, {{0, 24}}));
  answer(24, 0, 0x0200004c, reply(2, {{24, 24}}));
  CHECK(walk(100, 24) == std::vector<Extent>{{0, 25}, {25, 24}});
}

TEST_CASE_FIXTURE(Script, "a drive that gives up on a long range is asked for a short one") {
  answer(0, 0, 0x02000000, reply(1, {}));
  answer(0, 0, 0x02008000, reply(2, {{5, 0}}));
  answer(0x8000, 0, 0x02000000, reply(2, {}));
  CHECK(walk(large) == std::vector<Extent>{{5, 1}});
}

TEST_CASE_FIXTURE(Script, "a reply that cannot be right is never taken as nothing allocated") {
  const std::vector<std::pair<Data, std::string>> cases{
      {{}, "returned no data"},
      {reply(0, {}), "nothing new"},
      {reply(1, {}), "nothing new"},
      {reply(3, {}), "reserved completion condition"},
      {{1, 0, 0, 0, 2, 0, 0, 0}, "beyond the namespace"},
      {{0, 0, 1, 0, 2, 0, 0, 0}, "claims 65536 descriptors"},
      {reply(2, {{100, 0}}), "beyond the namespace"},
      {reply(2, {{50, 0}, {10, 0}}), "out of order"},
  };
  for (const auto& [data, words] : cases) {
    answer(0, 0, 0x02000064, data);
    check_error([this] { walk(100); }, ErrorKind::io, words);
  }
  answer(0, 0, 0x02000064, reply(1, {{0, 9}}));
  answer(10, 0, 0x0200005a, reply(2, {{0, 9}}));
  check_error([this] { walk(100); }, ErrorKind::io, "before the range");
}

TEST_CASE_FIXTURE(Script, "a scan of the medium goes in short ranges") {
  answer(0, 0, 0x1000ffff, reply(2, {{7, 1}}));
  answer(0xffff, 0, 0x10000011, reply(0, {}));
  CHECK(walk(0x10010, 0, LbaAction::scan) == std::vector<Extent>{{7, 2}});
}

TEST_CASE_FIXTURE(Script, "the log is read again if its generation changes, and the event is kept") {
  const auto header = [](std::uint8_t generation) {
    return Data{64, 0, 0, 0, 1, 0, 0, 0, 9, 0, 0, 0, 0, 0, generation, 0};
  };
  // The example of the NVM Command Set: namespace 1, Action Type 11h, LBAs from 10 and from 15,000.
  Data log = header(2);
  for (const Data& entry : {Data{1, 0, 0, 0, 2, 0, 0, 0, 0x11, 0, 0, 0, 0, 0, 0, 0},
                            Data{10, 0, 0, 0, 0, 0, 0, 0, 0xe8, 3, 0, 0, 0, 0, 0, 0},
                            Data{0x98, 0x3a, 0, 0, 0, 0, 0, 0, 0xa2, 0x3a, 0, 0, 0, 0, 0, 0}}) {
    log.insert(log.end(), entry.begin(), entry.end());
  }
  for (const std::uint8_t first : Data{1, 2}) {
    answer_log(0x0003800e, 16, header(first));
    answer_log(0x000f800e, 64, log);
    answer_log(0x0003800e, 16, header(2));
  }
  const LbaStatusLog read = read_lba_status_log(controller, false);
  CHECK(read.estulb == 9);
  REQUIRE(read.elements.size() == 1);
  CHECK(read.elements[0].ratype == 0x11);
  CHECK(read.elements[0].extents == std::vector<Extent>{{10, 1001}, {15000, 15011}});

  log[20] = 3;
  check_error([&] { parse_lba_status_log(log); }, ErrorKind::io, "more entries than its 64 bytes");
  std::fill_n(&log[20], 4, 0xff);
  CHECK(parse_lba_status_log(log).elements[0].whole_namespace);
}

TEST_CASE_FIXTURE(Script,
                  "by default the last reading alone clears RAE, and never for a log that nobody has seen") {
  const Data empty{16, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
  answer_log(0x0003800e, 16, empty);
  answer_log(0x0003800e, 16, empty);
  answer_log(0x0003000e, 16, empty);
  CHECK(read_lba_status_log(controller).elements.empty());
  answer_log(0x0003800e, 16, Data(16, 0xff));
  check_error([this] { read_lba_status_log(controller); }, ErrorKind::io, "claims 4294967295 bytes");
}

TEST_CASE_FIXTURE(Script, "an element that was acknowledged is kept when the log moves on") {
  const Data first{32, 0, 0, 0, 1,    0,    0,    0,    0,    0, 0, 0, 0, 0, 1, 0,
                   1,  0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0x10, 0, 0, 0, 0, 0, 0, 0};
  const Data second{16, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0};
  answer_log(0x0003800e, 16, {first.begin(), first.begin() + 16});
  answer_log(0x0007800e, 32, first);
  for (const std::uint32_t cdw10 : {0x0003000e, 0x0003800e, 0x0003800e, 0x0003000e}) {
    answer_log(cdw10, 16, second);
  }
  const LbaStatusLog read = read_lba_status_log(controller);
  CHECK(read.lsgc == 2);
  REQUIRE(read.elements.size() == 1);
  CHECK(read.elements[0].ratype == 0x10);
}

TEST_CASE_FIXTURE(Script, "the notice is bit 13, and the other notices stay") {
  transport->expect({.command = {.opcode = 0x0a, .cdw10 = 0x0b}, .dw0 = 0x0300});
  transport->expect({.command = {.opcode = 0x09, .cdw10 = 0x0b, .cdw11 = 0x2300}});
  enable_lba_status_notice(controller);
  transport->expect({.command = {.opcode = 0x0a, .cdw10 = 0x15}, .dw0 = 0x00140005});
  const LbaStatusIntervals intervals = get_lba_status_intervals(controller);
  CHECK(intervals.lsiri == 5);
  CHECK(intervals.lsipi == 20);
}
