#include "base/zero.hpp"
#include "emulator/protection.hpp"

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
  for (const Range bad : drive.wear.bad()) {
    require(nsid != 1 || intersection(bad, blocks).empty(),
            static_cast<std::uint16_t>(drive.settings.bad_status));
  }
  while (drive.settings.dulbe != 0 && !blocks.empty()) {
    const auto allocated = drive.medium(nsid).next_allocated(blocks.begin);
    require(allocated && allocated->begin <= blocks.begin, 0x4287);
    blocks.begin = allocated->end;
  }
}

/// For a command that allocates these blocks.
void check_capacity(Drive& drive, std::uint32_t nsid, Range blocks) {
  constexpr std::uint16_t capacity_exceeded = 0x4081;
  if (nsid == 1 && drive.settings.ncap != 0) {
    Medium& medium = drive.medium(nsid);
    require(medium.used_blocks() + blocks.size() - medium.allocated_within(blocks) <= drive.settings.ncap,
            capacity_exceeded);
  }
}

/// Reads or writes blocks that have metadata, of which `sent_bytes` for each cross the wire.
void transfer_with_metadata(Drive& drive, const Request& request, Format format, Range blocks,
                            std::uint64_t sent_bytes) {
  const Command& command = request.command;
  const bool reading = command.opcode == 0x02;
  const bool interleaved = drive.settings.interleaved != 0;
  std::vector<std::uint8_t> data(blocks.size() * format.block_size);
  std::vector<std::uint8_t> metadata(blocks.size() * format.metadata_size);
  const auto cross = [&] {
    const auto move = [&](MutableBytes ours, MutableBytes wire) {
      reading ? copy_bytes(ours, wire) : copy_bytes(wire.first(ours.size()), ours);
    };
    for (std::uint64_t i = 0; i < blocks.size(); ++i) {
      const MutableBytes wire =
          request.data.subspan(i * (format.block_size + (interleaved ? sent_bytes : 0)));
      move(MutableBytes(data).subspan(i * format.block_size, format.block_size), wire);
      move(MutableBytes(metadata).subspan(i * format.metadata_size, sent_bytes),
           interleaved ? wire.subspan(format.block_size) : request.metadata.subspan(i * sent_bytes));
    }
  };
  reading ? drive.medium(command.nsid).read(blocks, data, metadata) : cross();
  if (drive.settings.pi != 0) {
    protect(drive.settings, format, command, !reading && bit(command.cdw12, 29), data, metadata);
  }
  reading ? cross() : drive.medium(command.nsid).write(blocks, data, metadata);
}

}  // namespace

std::uint32_t transfer(Drive& drive, const Request& request) {
  const Command& command = request.command;
  const Namespace& space = drive.active(command.nsid);
  const Format format = drive.formats[space.format];
  const Range blocks = addressed(space, command);
  const bool reading = command.opcode == 0x02;
  const bool interleaved = drive.settings.interleaved != 0;
  require(bits(command.cdw12, 29, 26) == 0 || (drive.settings.pi != 0 && format.metadata_size != 0));
  // With PRACT, metadata that is all protection information stays inside the drive.
  const std::uint64_t sent_bytes =
      bit(command.cdw12, 29) && format.metadata_size == format.pi_bytes() ? 0 : format.metadata_size;
  require(request.data.size() == blocks.size() * (format.block_size + (interleaved ? sent_bytes : 0)));
  require(request.metadata.size() == (interleaved ? 0 : blocks.size() * sent_bytes));
  require(reading || drive.settings.read_only == 0, write_protected);

  if (reading) {
    check_readable(drive, command.nsid, blocks);
  } else {
    check_capacity(drive, command.nsid, blocks);
  }
  if (format.metadata_size != 0) {
    transfer_with_metadata(drive, request, format, blocks, sent_bytes);
  } else if (reading) {
    drive.medium(command.nsid).read(blocks, request.data, {});
  } else {
    drive.medium(command.nsid).write(blocks, request.data, {});
  }
  if (!reading) {
    drive.wear.note_written(command.nsid, blocks);
  }
  return 0;
}

std::uint32_t verify_blocks(Drive& drive, const Request& request) {
  const Command& command = request.command;
  require(drive.settings.verify != 0, invalid_opcode);
  const Namespace& space = drive.active(command.nsid);
  const Format format = drive.formats[space.format];
  const Range blocks = addressed(space, command);
  require(!bit(command.cdw12, 29));
  check_readable(drive, command.nsid, blocks);
  if (drive.settings.pi != 0 && format.metadata_size != 0) {
    std::vector<std::uint8_t> data(blocks.size() * format.block_size);
    std::vector<std::uint8_t> metadata(blocks.size() * format.metadata_size);
    drive.medium(command.nsid).read(blocks, data, metadata);
    protect(drive.settings, format, command, false, data, metadata);
  }
  return 0;
}

std::uint32_t write_zeroes(Drive& drive, const Request& request) {
  const Settings& settings = drive.settings;
  const Command& command = request.command;
  const bool announced = settings.write_zeroes != "off";
  require((announced || settings.wzsl != 0) && settings.write_zeroes != "rejected", invalid_opcode);
  const Namespace& space = drive.active(command.nsid);
  const Format format = drive.formats[space.format];
  const Range blocks = addressed(space, command);
  // WZSL is advice where ONCS announces the command, and a limit where it does not.
  const std::uint64_t stride = format.block_size + settings.interleaved * format.metadata_size;
  require(announced || blocks.size() * stride <= std::uint64_t{4096} << settings.wzsl);
  require(bits(command.cdw12, 28, 26) == 0);
  require(settings.read_only == 0, write_protected);
  if (settings.write_zeroes == "ignored") {
    return 0;
  }
  drive.wear.note_written(command.nsid, blocks);
  if (bit(command.cdw12, 25) && settings.deallocate != 0 && settings.holes == "zero" && settings.wzds != 0) {
    drive.medium(command.nsid).write(blocks, {}, {});
    return 0;
  }
  check_capacity(drive, command.nsid, blocks);
  for (std::uint64_t lba = blocks.begin; lba < blocks.end; lba += 256) {
    const Range part{lba, std::min(lba + 256, blocks.end)};
    const std::vector<std::uint8_t> data(part.size() * format.block_size);
    std::vector<std::uint8_t> metadata(part.size() * format.metadata_size);
    if (bit(command.cdw12, 29) && settings.pi != 0 && !metadata.empty()) {
      protect(settings, format, command, true, data, metadata, lba - blocks.begin);
    }
    drive.medium(command.nsid).write(part, data, metadata);
  }
  return 0;
}

std::uint32_t manage_dataset(Drive& drive, const Request& request) {
  const Command& command = request.command;
  require(drive.settings.dsm != 0, invalid_opcode);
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
