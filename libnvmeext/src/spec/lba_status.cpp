#include <nvmeext/spec/lba_status.hpp>

#include "base/bytes.hpp"
#include "spec/fields.hpp"

namespace nvmeext {
namespace {

constexpr std::size_t header_bytes = 8;
constexpr std::size_t descriptor_bytes = 16;

}  // namespace

Command get_lba_status_command(std::uint32_t nsid, LbaAction action, std::uint64_t slba,
                               std::uint64_t block_count, std::uint32_t reply_bytes) {
  if (reply_bytes < header_bytes || reply_bytes % 4 != 0) {
    fail(ErrorKind::usage, "the reply size is {} bytes, but must be a multiple of 4, and at least 8",
         reply_bytes);
  }
  return {.name = "Get LBA Status",
          .opcode = 0x86,
          .nsid = nsid,
          .cdw10 = low_dword(slba),
          .cdw11 = high_dword(slba),
          .cdw12 = reply_bytes / 4 - 1,
          .cdw13 = static_cast<std::uint32_t>(action) << 24U |
                   checked_field("the Range Length (RL)", block_count, 0, 0xffff),
          .data_bytes = reply_bytes};
}

const char* describe_lba_status(LbaAction action, std::uint8_t status) noexcept {
  const std::uint32_t value = bits(status, 2, 0);
  if (action == LbaAction::allocated) {
    return value == 2 ? "allocated" : "allocated, with a status that is reserved for this action";
  }
  switch (value) {
    case 0: return "may be unrecoverable, written with Write Uncorrectable, or readable";
    case 1: return "may be unrecoverable: a media error, or written with Write Uncorrectable";
    case 3: return "written with Write Uncorrectable";
    default: return "may be unrecoverable, with a status that is reserved for this action";
  }
}

LbaStatusReply parse_lba_status(Bytes reply) {
  slice(reply, 0, header_bytes);
  const auto nlsd = load_le<std::uint32_t>(reply, 0);
  const std::size_t room = (reply.size() - header_bytes) / descriptor_bytes;
  LbaStatusReply result{.cmpc = reply[4]};
  if (nlsd > room) {
    fail(ErrorKind::io, "the Get LBA Status reply claims {} descriptors, but has room for {}", nlsd, room);
  }
  if (result.cmpc > 2) {
    fail(ErrorKind::io, "the Get LBA Status reply has the reserved completion condition {}", result.cmpc);
  }
  result.descriptors.reserve(nlsd);
  for (std::size_t i = 0; i < nlsd; ++i) {
    const Bytes entry = reply.subspan(header_bytes + i * descriptor_bytes, descriptor_bytes);
    const Extent extent{load_le<std::uint64_t>(entry, 0),
                        std::uint64_t{load_le<std::uint32_t>(entry, 8)} + 1};
    result.descriptors.push_back({extent, entry[13]});
  }
  return result;
}

}  // namespace nvmeext
