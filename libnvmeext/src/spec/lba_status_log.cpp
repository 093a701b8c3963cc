#include <nvmeext/spec/lba_status_log.hpp>

#include "base/bytes.hpp"
#include "spec/fields.hpp"

namespace nvmeext {

Command lba_status_log_command(std::uint64_t offset_bytes, std::uint32_t size_bytes, bool retain_event) {
  if (size_bytes == 0 || size_bytes % 4 != 0 || offset_bytes % 4 != 0) {
    fail(ErrorKind::usage, "a log page is read in whole dwords, not {} bytes from byte {}", size_bytes,
         offset_bytes);
  }
  const std::uint32_t numd = size_bytes / 4 - 1;
  return {.name = "Get Log Page 0Eh",
          .opcode = 0x02,
          .nsid = broadcast_nsid,
          .cdw10 = numd << 16U | (retain_event ? 1U << 15U : 0) | 0x0eU,
          .cdw11 = numd >> 16U,
          .cdw12 = low_dword(offset_bytes),
          .cdw13 = high_dword(offset_bytes),
          .data_bytes = size_bytes};
}

LbaStatusLog parse_lba_status_log(Bytes log) {
  constexpr std::size_t entry_bytes = 16;
  LbaStatusLog result{load_le<std::uint32_t>(log, 0), load_le<std::uint32_t>(log, 8),
                      load_le<std::uint16_t>(log, 14)};
  std::size_t at = entry_bytes;
  const auto take_entry = [&] {
    if (at + entry_bytes > std::min<std::size_t>(log.size(), result.lslplen)) {
      fail(ErrorKind::io, "the LBA Status log counts more entries than its {} bytes hold", result.lslplen);
    }
    at += entry_bytes;
    return log.subspan(at - entry_bytes, entry_bytes);
  };
  for (auto left = load_le<std::uint32_t>(log, 4); left != 0; --left) {
    const Bytes head = take_entry();
    const auto nlrd = load_le<std::uint32_t>(head, 4);
    LbaStatusElement element{load_le<std::uint32_t>(head, 0), head[8], nlrd == UINT32_MAX};
    for (std::uint32_t i = 0; !element.whole_namespace && i < nlrd; ++i) {
      const Bytes range = take_entry();
      element.extents.push_back(
          {load_le<std::uint64_t>(range, 0), std::uint64_t{load_le<std::uint32_t>(range, 8)} + 1});
    }
    result.elements.push_back(std::move(element));
  }
  return result;
}

}  // namespace nvmeext
