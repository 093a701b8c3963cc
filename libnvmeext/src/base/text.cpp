#include "base/text.hpp"

#include <fmt/core.h>

namespace nvmeext {
namespace {

bool is_printable_ascii(std::uint8_t byte) { return byte >= 0x20 && byte < 0x7f; }

/// The length of the UTF-8 character that starts `bytes`, or 0 if it is malformed or a control character.
std::size_t printable_length(Bytes bytes) {
  const std::uint8_t lead = bytes[0];
  if (lead < 0xc2 || lead > 0xf4) {
    return is_printable_ascii(lead) ? 1 : 0;
  }
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  std::uint32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if (i >= bytes.size() || (bytes[i] & 0xc0U) != 0x80) {
      return 0;
    }
    code = code << 6U | (bytes[i] & 0x3fU);
  }
  const std::uint32_t least = length == 2 ? 0xa0 : length == 3 ? 0x800 : 0x10000;
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  const bool reorders_text = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code < least || code > 0x10ffff || surrogate || reorders_text ? 0 : length;
}

std::string escaped(std::uint8_t byte) { return fmt::format("\\x{:02x}", byte); }

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = printable_length(bytes_of(text));
    result += length == 0 ? escaped(bytes_of(text)[0]) : std::string(text.substr(0, length));
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return result;
}

std::string ascii_field(Bytes field) {
  while (!field.empty() && (field.back() == ' ' || field.back() == 0)) {
    field = field.first(field.size() - 1);
  }
  std::string result;
  for (const std::uint8_t byte : field) {
    result += is_printable_ascii(byte) ? std::string(1, static_cast<char>(byte)) : escaped(byte);
  }
  return result;
}

std::string to_hex(Bytes bytes) {
  std::string result;
  for (const std::uint8_t byte : bytes) {
    result += fmt::format("{:02x}", byte);
  }
  return result;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view space = " \t\r\n";
  const std::size_t first = text.find_first_not_of(space);
  return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(space) - first + 1);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') {
      letter = static_cast<char>(letter - 'A' + 'a');
    }
  }
  return result;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t at = text.find(separator); at != std::string_view::npos; at = text.find(separator)) {
    pieces.push_back(text.substr(0, at));
    text.remove_prefix(at + 1);
  }
  pieces.push_back(text);
  return pieces;
}

std::vector<std::string_view> split_words(std::string_view text) {
  std::vector<std::string_view> words;
  for (text = trim(text); !text.empty(); text = trim(text.substr(words.back().size()))) {
    words.push_back(text.substr(0, text.find_first_of(" \t")));
  }
  return words;
}

std::string join(const std::vector<std::string>& pieces, std::string_view separator) {
  std::string result;
  for (const std::string& piece : pieces) {
    result += &piece == pieces.data() ? "" : separator;
    result += piece;
  }
  return result;
}

}  // namespace nvmeext
