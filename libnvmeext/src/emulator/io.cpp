#include "base/zero.hpp"
#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

constexpr std::uint16_t write_protected = 0x4020;

Range addressed(const Namespace& space, std::uint64_t slba, std::uint64_t blocks) {
  require(slba < space.blocks && blocks <= space.blocks - slba, lba_out_of_range);
  return {slba, slba + blocks};
}

Range addressed(const Namespace& space, const Command& command) {
  return addressed(space, std::uint64_t{command.cdw11} << 32U | command.cdw10, (command.cdw12 & 0xffffU) + 1);
}

void check_readable(Drive& drive, std::uint32_t nsid, Range blocks) {
  for (const Range bad : drive.settings.bad) {
    require(nsid != 1 || intersection(bad, blocks).empty(), 0x4281);
  }
  while (drive.settings.dulbe != 0 && !blocks.empty()) {
    const auto allocated = drive.medium(nsid).next_allocated(blocks.begin);
    require(allocated && allocated->begin <= blocks.begin, 0x4287);
    blocks.begin = allocated->end;
  }
}

void transfer_interleaved(Medium& medium, Format format, Range blocks, bool reading, MutableBytes wire) {
  for (std::uint64_t lba = blocks.begin; lba < blocks.end; ++lba) {
    const MutableBytes data = wire.first(format.block_size);
    const MutableBytes metadata = wire.subspan(format.block_size, format.metadata_size);
    reading ? medium.read({lba, lba + 1}, data, metadata) : medium.write({lba, lba + 1}, data, metadata);
    wire = wire.subspan(format.block_size + format.metadata_size);
  }
}

}  // namespace

std::uint32_t transfer(Drive& drive, const Request& request) {
  const Command& command = request.command;
  const Namespace& space = drive.active(command.nsid);
  const Format format = drive.formats[space.format];
  const Range blocks = addressed(space, command);
  const bool reading = command.opcode == 0x02;
  const bool interleaved = drive.settings.interleaved != 0 && format.metadata_size != 0;
  require(request.data.size() ==
          blocks.size() * (format.block_size + (interleaved ? format.metadata_size : 0)));
  require(request.metadata.size() == (interleaved ? 0 : blocks.size() * format.metadata_size));
  // Protection information is stored and returned, but neither made nor checked.
  require(bits(command.cdw12, 29, 26) == 0);
  require(reading || drive.settings.read_only == 0, write_protected);

  Medium& medium = drive.medium(command.nsid);
  if (reading) {
    check_readable(drive, command.nsid, blocks);
  }
  if (interleaved) {
    transfer_interleaved(medium, format, blocks, reading, request.data);
  } else if (reading) {
    medium.read(blocks, request.data, request.metadata);
  } else {
    medium.write(blocks, request.data, request.metadata);
  }
  return 0;
}

std::uint32_t write_zeroes(Drive& drive, const Request& request) {
  const Settings& settings = drive.settings;
  const Command& command = request.command;
  require(settings.write_zeroes != "off" && settings.write_zeroes != "rejected", invalid_opcode);
  const Namespace& space = drive.active(command.nsid);
  const Format format = drive.formats[space.format];
  const Range blocks = addressed(space, command);
  require(settings.read_only == 0, write_protected);
  if (settings.write_zeroes == "ignored") {
    return 0;
  }
  if (bit(command.cdw12, 25) && settings.deallocate != 0 && settings.holes != "ff") {
    drive.medium(command.nsid).write(blocks, {}, {});
    return 0;
  }
  for (std::uint64_t lba = blocks.begin; lba < blocks.end; lba += 256) {
    const Range part{lba, std::min(lba + 256, blocks.end)};
    std::vector<std::uint8_t> metadata(part.size() * format.metadata_size);
    // With PRACT the drive makes the protection information: a guard of 0, and a rising reference tag.
    for (std::uint64_t i = 0;
         bit(command.cdw12, 29) && settings.pi != 0 && !metadata.empty() && i < part.size(); ++i) {
      const auto tag =
          static_cast<std::uint32_t>(command.cdw14 + (settings.pi == 3 ? 0 : lba - blocks.begin + i));
      store_le<std::uint32_t>(metadata, (i + 1) * format.metadata_size - 4, __builtin_bswap32(tag));
    }
    drive.medium(command.nsid)
        .write(part, std::vector<std::uint8_t>(part.size() * format.block_size), metadata);
  }
  return 0;
}

std::uint32_t manage_dataset(Drive& drive, const Request& request) {
  const Command& command = request.command;
  const Namespace& space = drive.active(command.nsid);
  const std::size_t count = (command.cdw10 & 0xffU) + 1;
  require(request.data.size() >= 16 * count);
  require(drive.settings.read_only == 0, write_protected);
  for (std::size_t i = 0; i < count; ++i) {
    const Range blocks = addressed(space, load_le<std::uint64_t>(request.data, 16 * i + 8),
                                   load_le<std::uint32_t>(request.data, 16 * i + 4));
    if (bit(command.cdw11, 2) && drive.settings.deallocate != 0 && !blocks.empty()) {
      drive.medium(command.nsid).write(blocks, {}, {});
    }
  }
  return 0;
}

std::uint32_t flush(Drive& drive, const Request& request) {
  drive.active(request.command.nsid);
  drive.medium(request.command.nsid).flush();
  return 0;
}

}  // namespace nvmeext::emulator
