// The emulator against literal bytes, and its strictness.
#include "emulator/emulator.hpp"

#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

struct Drive {
  Drive() { write_at(path, 8192, junk(12288, 1)); }

  std::uint16_t send(const std::string& options, const Command& command) {
    data.assign(command.data_bytes, 0xee);
    return emulator::Emulator("emu:" + path + "?" + options).submit(command, data, {}).status.value;
  }

  Scratch scratch;
  std::string path = scratch.sparse("drive", mib);
  Data data;
};

constexpr Command map{.opcode = 0x86, .nsid = 1, .cdw12 = 5, .cdw13 = 0x02000000, .data_bytes = 24};

}  // namespace

TEST_CASE_FIXTURE(Drive, "Get LBA Status gives the file's allocation") {
  CHECK(send("", map) == 0);
  CHECK(data == Data{1, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0});
  CHECK(send("granularity=3&max-descriptor-blocks=4", map) == 0);
  CHECK(data == Data{1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 2, 0, 0});
}

TEST_CASE_FIXTURE(Drive, "it rejects what a strict drive would") {
  CHECK(send("ralbas=0", map) == 0x4002);
  CHECK(send("ralbas=0&glss=0", map) == 0x4001);
  CHECK(send("", {.opcode = 0x86, .nsid = 1, .cdw12 = 6, .cdw13 = 0x02000000, .data_bytes = 24}) == 0x4002);
  CHECK(send("",
             {.opcode = 0x86, .nsid = 1, .cdw10 = 256, .cdw12 = 5, .cdw13 = 0x02000000, .data_bytes = 24}) ==
        0x4080);
  CHECK(send("", {.queue = Queue::io, .opcode = 0x02, .nsid = 0, .data_bytes = 4096}) == 0x400b);
  CHECK(send("", {.queue = Queue::io, .opcode = 0x02, .nsid = 2, .data_bytes = 4096}) == 0x4002);
  CHECK(send("",
             {.queue = Queue::io, .opcode = 0x02, .nsid = 1, .cdw10 = 255, .cdw12 = 1, .data_bytes = 8192}) ==
        0x4080);
  CHECK(send("mdts=1", {.queue = Queue::io, .opcode = 0x02, .nsid = 1, .cdw12 = 2, .data_bytes = 12288}) ==
        0x4002);
  CHECK(send("read-only", {.queue = Queue::io, .opcode = 0x08, .nsid = 1}) == 0x4020);
  CHECK(send("dulbe",
             {.queue = Queue::io, .opcode = 0x02, .nsid = 1, .cdw10 = 4, .cdw12 = 1, .data_bytes = 8192}) ==
        0x4287);
  CHECK(send("", {.opcode = 0xc0}) == 0x4001);
}

TEST_CASE_FIXTURE(Drive, "its write cache loses what was not flushed") {
  const Data before = read_file(path);
  constexpr Command write{.queue = Queue::io, .opcode = 0x01, .nsid = 1, .data_bytes = 4096};
  CHECK(send("write-cache", write) == 0);
  CHECK(read_file(path) == before);
  emulator::Emulator drive("emu:" + path + "?write-cache");
  drive.submit(write, data, {});
  drive.submit({.queue = Queue::io, .opcode = 0x00, .nsid = 1}, {}, {});
  CHECK(read_file(path)[0] == 0xee);
}

TEST_CASE_FIXTURE(Drive, "a wrong option names its cause") {
  for (const auto& [options, words] :
       {std::pair{"blocksize=512", "no option 'blocksize'"}, std::pair{"block-size=1000", "power of two"},
        std::pair{"holes=ones", "one of zero,ff,unreported"}, std::pair{"size=5000", "whole blocks"}}) {
    check_error([this, text = options] { send(text, map); }, ErrorKind::usage, words);
  }
}
