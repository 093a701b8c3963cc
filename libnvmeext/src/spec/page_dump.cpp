// Identify pages that come from a file, and may be anything.
#include "base/fail.hpp"
#include "base/hex_dump.hpp"
#include "base/text_file.hpp"
#include "base/zero.hpp"
#include "spec/decode.hpp"

namespace nvmeext {

std::vector<std::uint8_t> parse_page_dump(Cns cns, const std::string& raw, const std::string& name) {
  constexpr std::string_view call = "[NVMe call: ";
  const std::string text = decode_text(raw);
  if (text.find(call) == std::string::npos) {
    return parse_dump(raw, identify_page_bytes, name);
  }
  const std::string cdw10 = fmt::format("cdw10={:#010x}", static_cast<unsigned>(cns));
  for (std::size_t at = text.find(call); at != std::string::npos;) {
    const std::size_t next = text.find(call, at + 1);
    const std::string part = text.substr(at, next - at);
    const std::string heading = part.substr(0, part.find('\n'));
    if (heading.find("opcode=0x06") != std::string::npos && heading.find(cdw10) != std::string::npos &&
        part.find("[NVMe call failed") == std::string::npos) {
      return parse_dump(part.substr(0, part.find("\n ]")) + '\n', identify_page_bytes, name);
    }
    at = next;
  }
  fail(ErrorKind::usage, "{} is a trace by smartctl that has no Identify page CNS {:02X}h", name,
       static_cast<unsigned>(cns));
}

std::string doubt_about(Cns cns, Bytes page) {
  if (is_filled_with(page, 0xff)) {
    return "the page holds only FFh, which is what a drive that does not answer leaves";
  }
  if (is_zero(page)) {
    return "the page holds only zeros: the drive had nothing to report, or the command never filled it";
  }
  if (cns == Cns::active_namespace || cns == Cns::allocated_namespace) {
    try {
      const IdentifyNamespace identity = parse_identify_namespace(page);
      if (identity.nsze != 0 && identity.format().block_size == 0) {
        return fmt::format("Identify Namespace selects LBA format {}, which has no valid block size",
                           identity.format_index);
      }
    } catch (const Error& error) {
      return error.what();
    }
  }
  return "";
}

}  // namespace nvmeext
