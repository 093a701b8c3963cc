#include "base/text_file.hpp"

namespace nvmeext {
namespace {

std::string narrow_utf16(std::string_view raw, bool big_endian) {
  std::string text;
  for (std::size_t i = 0; i + 1 < raw.size(); i += 2) {
    const unsigned code = static_cast<unsigned char>(raw[i + (big_endian ? 0 : 1)]) * 256U +
                          static_cast<unsigned char>(raw[i + (big_endian ? 1 : 0)]);
    if (code != 0xfeff) {
      text += code < 0x80 ? static_cast<char>(code) : code == 0xa0 ? ' ' : '?';
    }
  }
  return text;
}

}  // namespace

std::string decode_text(std::string_view raw) {
  std::string narrowed;
  const bool big_endian = raw.starts_with("\xfe\xff") || (raw.size() >= 2 && raw[0] == 0);
  if (big_endian || raw.starts_with("\xff\xfe") || (raw.size() >= 2 && raw[1] == 0)) {
    narrowed = narrow_utf16(raw, big_endian);
    raw = narrowed;
  }
  while (raw.starts_with("\xef\xbb\xbf")) {
    raw.remove_prefix(3);
  }
  std::string text;
  text.reserve(raw.size());
  while (!raw.empty()) {
    const bool pair = raw.starts_with("\r\n") || raw.starts_with("\xc2\xa0");
    text += raw[0] == '\r' ? '\n' : pair ? ' ' : raw[0];
    raw.remove_prefix(pair ? 2 : 1);
  }
  return text;
}

}  // namespace nvmeext
