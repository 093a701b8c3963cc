#include "spec/io.hpp"

#include "base/zero.hpp"
#include "spec/fields.hpp"

namespace nvmeext {
namespace {

Command block_command(const char* name, std::uint8_t opcode, std::uint32_t nsid, Extent extent) {
  return {
      .name = name,
      .queue = Queue::io,
      .opcode = opcode,
      .nsid = nsid,
      .cdw10 = low_dword(extent.slba),
      .cdw11 = high_dword(extent.slba),
      .cdw12 =
          checked_field("the Number of Logical Blocks (NLB)", extent.blocks, 1, most_blocks_per_command) - 1};
}

Command with_buffers(Command command, Extent extent, BlockFormat format) {
  const std::uint64_t metadata = extent.blocks * format.metadata_size;
  const std::uint64_t data = extent.blocks * format.block_size + (format.interleaved ? metadata : 0);
  command.data_bytes = checked_field("the transfer's size", data, 1, UINT32_MAX);
  command.metadata_bytes = format.interleaved ? 0 : low_dword(metadata);
  return command;
}

}  // namespace

void fill_blank_metadata(const MetadataFormat& format, MutableBytes metadata) {
  fill(metadata, 0);
  for (std::size_t at = 0; format.pi_type() != 0 && at < metadata.size(); at += format.size) {
    fill(slice(metadata, at + format.pi_offset(), format.pi_size()), 0xff);
  }
}

bool is_blank_metadata(const MetadataFormat& format, Bytes metadata, std::uint64_t lba) {
  const Bytes pi = slice(metadata, format.pi_offset(), format.pi_size());
  if (!is_zero(metadata.first(format.pi_offset())) ||
      !is_zero(metadata.subspan(format.pi_offset() + pi.size()))) {
    return false;
  }
  if (is_zero(pi) || is_filled_with(pi, 0xff)) {
    return true;
  }
  // The 16-bit guard of zeros is 0, and the reference tag is big-endian.
  const auto guard_and_tag = load_le<std::uint32_t>(pi, 0);
  const std::uint32_t reference = __builtin_bswap32(load_le<std::uint32_t>(pi, 4));
  const bool generated = guard_and_tag == 0 && format.pi_type() != 3 && reference == low_dword(lba);
  return pi.size() == 8 && (generated || (guard_and_tag == 0xffff0000 && reference == 0xffffffff));
}

Command read_command(std::uint32_t nsid, Extent extent, BlockFormat format) {
  return with_buffers(block_command("Read", 0x02, nsid, extent), extent, format);
}

Command write_command(std::uint32_t nsid, Extent extent, BlockFormat format) {
  return with_buffers(block_command("Write", 0x01, nsid, extent), extent, format);
}

Command write_zeroes_command(std::uint32_t nsid, Extent extent, bool deallocate, bool generate_pi) {
  Command command = block_command("Write Zeroes", 0x08, nsid, extent);
  command.cdw12 |= (deallocate ? 1U << 25U : 0) | (generate_pi ? 1U << 29U : 0);
  command.cdw14 = generate_pi ? low_dword(extent.slba) : 0;
  return command;
}

Command flush_command(std::uint32_t nsid) {
  return {.name = "Flush", .queue = Queue::io, .opcode = 0x00, .nsid = nsid};
}

}  // namespace nvmeext
