#include "spec/io.hpp"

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

Command read_command(std::uint32_t nsid, Extent extent, BlockFormat format) {
  return with_buffers(block_command("Read", 0x02, nsid, extent), extent, format);
}

Command write_command(std::uint32_t nsid, Extent extent, BlockFormat format) {
  return with_buffers(block_command("Write", 0x01, nsid, extent), extent, format);
}

Command write_zeroes_command(std::uint32_t nsid, Extent extent, bool deallocate) {
  Command command = block_command("Write Zeroes", 0x08, nsid, extent);
  command.cdw12 |= deallocate ? 1U << 25U : 0;
  return command;
}

Command verify_command(std::uint32_t nsid, Extent extent) {
  return block_command("Verify", 0x0c, nsid, extent);
}

Command with_protection(Command command, const MetadataFormat& format, Protection action) {
  if (format.pi_type() == 0 || (action == Protection::carry && format.pi_type() != 1)) {
    return command;
  }
  constexpr std::uint32_t pract = 1U << 29U;
  constexpr std::uint32_t guard_check = 1U << 28U;
  constexpr std::uint32_t reference_check = 1U << 26U;
  // The reference tags of type 2 are their writer's to choose, so no value is known to be wrong.
  command.cdw12 |= action == Protection::carry                            ? 0
                   : action == Protection::generate                       ? pract
                   : action == Protection::check && format.pi_type() == 1 ? guard_check | reference_check
                                                                          : guard_check;
  const std::uint64_t tag = format.reference_tag(std::uint64_t{command.cdw11} << 32U | command.cdw10);
  command.cdw14 = low_dword(tag);
  command.cdw3 = high_dword(tag);
  return command;
}

Command flush_command(std::uint32_t nsid) {
  return {.name = "Flush", .queue = Queue::io, .opcode = 0x00, .nsid = nsid};
}

}  // namespace nvmeext
