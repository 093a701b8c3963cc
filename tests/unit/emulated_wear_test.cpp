// The emulator's bad blocks, and what its logs say of them, against literal bytes.
#include "emulator/emulator.hpp"
#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

struct WornDrive {
  void start(const std::string& options) { drive.emplace("emu:" + path + "?" + options); }

  std::uint16_t send(const Command& command) {
    data.assign(command.data_bytes, 0xee);
    return drive.value().submit(command, data, {}).status.value;
  }

  std::uint16_t on_block(std::uint8_t opcode, std::uint32_t lba) {
    return send({.queue = Queue::io,
                 .opcode = opcode,
                 .nsid = 1,
                 .cdw10 = lba,
                 .data_bytes = opcode <= 2 ? 4096U : 0});
  }

  Scratch scratch;
  std::string path = scratch.sparse("drive", mib);
  std::optional<emulator::Emulator> drive;
  Data data;
};

}  // namespace

TEST_CASE_FIXTURE(WornDrive, "a bad block fails Read and Verify until it is written") {
  start("bad=5+2&heal=0");
  CHECK(on_block(0x01, 5) == 0);
  CHECK(on_block(0x02, 5) == 0x4281);
  start("bad=5+2");
  CHECK(on_block(0x0c, 5) == 0x4281);
  CHECK(on_block(0x01, 5) == 0);
  start("bad=5+2");
  CHECK(on_block(0x0c, 5) == 0);
  CHECK(on_block(0x02, 5) == 0);
  CHECK(on_block(0x02, 6) == 0x4281);
  start("verify=0");
  CHECK(on_block(0x0c, 5) == 0x4001);
}

TEST_CASE_FIXTURE(WornDrive, "a failed read is in the error log and in the SMART log") {
  start("bad=6&spare=7");
  CHECK(send({.queue = Queue::io, .opcode = 0x0c, .nsid = 1, .cdw10 = 4, .cdw12 = 3}) == 0x4281);
  CHECK(send({.opcode = 0x02, .nsid = 0xffffffff, .cdw10 = 0x00060001, .data_bytes = 28}) == 0);
  CHECK(data ==
        Data{1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0x03, 0x85, 0xff, 0xff, 6, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0});
  CHECK(send({.opcode = 0x02, .nsid = 0xffffffff, .cdw10 = 0x007f0002, .data_bytes = 512}) == 0);
  CHECK(Data(data.begin(), data.begin() + 6) == Data{0, 0x36, 0x01, 7, 10, 0});
  CHECK(data[160] == 1);
  CHECK(send({.opcode = 0x02, .nsid = 1, .cdw10 = 0x007f0002, .data_bytes = 512}) == 0x4002);
}
