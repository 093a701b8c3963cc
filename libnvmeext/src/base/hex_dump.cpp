#include "base/hex_dump.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "base/zero.hpp"

namespace nvmeext {
namespace {

using Data = std::vector<std::uint8_t>;
constexpr std::size_t repeated_line_bytes = 16;

struct Line {
  std::size_t number = 0;
  std::vector<std::string_view> words;
  std::string_view whole;
};

std::string_view bare(std::string_view word) {
  word.remove_prefix(word.starts_with("0x") ? 2 : 0);
  word.remove_suffix(word.ends_with(':') || word.ends_with(',') ? 1 : 0);
  return word;
}

std::optional<std::size_t> value_of(std::string_view digits, int base) {
  std::size_t value = 0;
  const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
  return result.ec == std::errc() && result.ptr == digits.data() + digits.size() ? std::optional(value)
                                                                                 : std::nullopt;
}

bool is_hex_bytes(std::string_view word) {
  word = bare(word);
  return !word.empty() && word.size() % 2 == 0 && word.find_first_not_of("0123456789abcdef") == word.npos;
}

void append_bytes(Data& data, std::string_view word, bool reversed) {
  word = bare(word);
  for (std::size_t i = 0; i < word.size(); i += 2) {
    data.push_back(
        static_cast<std::uint8_t>(*value_of(word.substr(reversed ? word.size() - 2 - i : i, 2), 16)));
  }
}

/// smartctl's first offsets look like bytes, but stand apart from them.
bool starts_like_smartctl(const Line& line) {
  return line.words.size() > 16 && trim(line.whole).starts_with("00   ");
}

bool starts_with_offset(const Line& line) {
  const auto& words = line.words;
  return words.size() > 1 && value_of(bare(words[0]), 16) == 0 && is_hex_bytes(words[1]) &&
         (words[0].ends_with(':') || (words[0].size() >= 4 && words[0].size() != words[1].size()) ||
          starts_like_smartctl(line));
}

bool is_all_bytes(const Line& line) {
  return std::all_of(line.words.begin(), line.words.end(), is_hex_bytes);
}

bool has_offset(const Line& line) {
  return value_of(bare(line.words[0]), 16) && (line.words.size() == 1 || is_hex_bytes(line.words[1]));
}

[[noreturn]] void fail_line(const Line& line, const std::string& name) {
  fail(ErrorKind::usage, "line {} of {} does not continue the hex dump", line.number, name);
}

[[noreturn]] void fail_order(std::size_t digits, const std::string& name) {
  fail(ErrorKind::usage,
       "{} is in words of {} bits, and does not show their byte order; dump single bytes, as 'xxd -g1' does",
       name, 4 * digits);
}

Data parse_plain(const std::vector<Line>& lines, const std::string& name) {
  Data data;
  for (const Line& line : lines) {
    for (const std::string_view word : line.words) {
      is_hex_bytes(word) ? append_bytes(data, word, false) : fail_line(line, name);
    }
  }
  if (const std::size_t digits = bare(lines[0].words[0]).size(); digits == 4 || digits == 8 || digits == 16) {
    fail_order(digits, name);
  }
  return data;
}

/// The bytes of a line that starts with an offset. Its text column may look like hex too, and add some.
Data bytes_in(const Line& line, bool reversed) {
  Data data;
  for (std::size_t i = 1;
       i < line.words.size() && is_hex_bytes(line.words[i]) && line.words[i].size() == line.words[1].size();
       ++i) {
    append_bytes(data, line.words[i], reversed);
  }
  return data;
}

/// Whether the line's text column shows its first bytes in this order.
bool text_agrees(const Line& line, bool reversed) {
  std::string text;
  for (const std::uint8_t byte : bytes_in(line, reversed)) {
    text += byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '.';
  }
  return text.size() >= 8 && line.whole.find(lower_case(text.substr(0, 8))) != std::string_view::npos;
}

/// Whether each word is a little-endian number. The text column tells, and failing that the program's style.
bool words_are_reversed(const std::vector<Line>& lines, const std::string& name) {
  const std::string_view offset = lines[0].words[0];
  const std::size_t digits = bare(lines[0].words[1]).size();
  int votes = 0;
  bool matters = false;
  for (const Line& line : lines) {
    votes += static_cast<int>(text_agrees(line, true)) - static_cast<int>(text_agrees(line, false));
    matters = matters || bytes_in(line, true) != bytes_in(line, false);
  }
  if (votes != 0 || !matters) {
    return votes > 0;
  }
  // hexdump and od have no colon, and nvmecontrol has three digits before it. All three print numbers.
  if (!offset.ends_with(':') || (offset.size() == 4 && digits == 8)) {
    return true;
  }
  // xxd prints pairs of bytes by default. Its wider groups may be in either order.
  if (digits != 4) {
    fail_order(digits, name);
  }
  return false;
}

/// The next line's offset says where a line's bytes end.
Data parse_with_offsets(const std::vector<Line>& lines, int base, std::size_t size_bytes,
                        const std::string& name) {
  const bool reversed = words_are_reversed(lines, name);
  Data data;
  std::size_t line_start = 0;
  std::size_t stride = size_bytes;
  bool repeats = false;
  for (const Line& line : lines) {
    if (line.words[0] == "*" && data.size() >= line_start + repeated_line_bytes) {
      data.resize(line_start + repeated_line_bytes);
      repeats = true;
      continue;
    }
    const auto offset = value_of(bare(line.words[0]), base);
    while (repeats && offset && data.size() < std::min(*offset, size_bytes + 1)) {
      data.push_back(Data::value_type{data[data.size() - repeated_line_bytes]});
    }
    if (!offset || *offset > data.size() || (*offset <= line_start && &line != lines.data())) {
      fail_line(line, name);
    }
    stride = *offset == 0 ? stride : std::min(stride, *offset - line_start);
    data.resize(line_start = *offset);
    repeats = false;
    const Data more = bytes_in(line, reversed);
    data.insert(data.end(), more.begin(), more.end());
  }
  data.resize(std::min(data.size(), line_start + stride));
  return data;
}

/// od counts in octal by default, with seven digits, as hexdump does in hex. Both have 16 bytes in a line, so
/// the last offset tells them apart.
int offset_base(const std::vector<Line>& lines, std::size_t size_bytes) {
  const bool octal = lines[0].words[0].size() == 7 &&
                     (lines[0].words[1].size() == 2 ||
                      (lines.back().words.size() == 1 && value_of(lines.back().words[0], 8) == size_bytes));
  return octal ? 8 : 16;
}

Data parse_text(const std::string& raw, std::size_t size_bytes, const std::string& name) {
  const std::string text = lower_case(decode_text(raw));
  std::vector<Line> lines;
  std::size_t number = 0;
  for (const std::string_view whole : split(text, '\n')) {
    Line line{++number, split_words(whole.substr(0, whole.find('#'))), whole};
    // Headings before the first line of bytes are passed over.
    if (!line.words.empty() && (!lines.empty() || is_all_bytes(line) || starts_with_offset(line))) {
      lines.push_back(std::move(line));
    }
  }
  if (lines.empty()) {
    return {};
  }
  // So is what follows the last, such as a prompt.
  const bool offsets = starts_with_offset(lines[0]);
  const auto end = std::find_if(lines.rbegin(), lines.rend(), offsets ? has_offset : is_all_bytes).base();
  const bool elided = starts_like_smartctl(lines[0]) && end != lines.end() && end->words[0] == "...";
  lines.erase(end, lines.end());
  if (!offsets) {
    return parse_plain(lines, name);
  }
  Data data = parse_with_offsets(lines, offset_base(lines, size_bytes), size_bytes, name);
  // smartctl leaves out the zeros at the end, after one line of them.
  if (elided && data.size() >= repeated_line_bytes && is_zero(Bytes(data).last(repeated_line_bytes))) {
    data.resize(std::max(data.size(), size_bytes));
  }
  return data;
}

}  // namespace

Data parse_dump(const std::string& raw, std::size_t size_bytes, const std::string& name) {
  const auto is_text = [](char letter) {
    return letter == '\n' || letter == '\r' || letter == '\t' || static_cast<std::uint8_t>(letter) >= ' ';
  };
  const std::string decoded = decode_text(raw);
  const bool text =
      std::all_of(decoded.begin(), decoded.end(), is_text) && decoded.find('\n') != std::string::npos;
  Data data =
      text || raw.size() > size_bytes ? parse_text(raw, size_bytes, name) : Data(raw.begin(), raw.end());
  if (data.size() != size_bytes) {
    fail(ErrorKind::usage, "{} holds neither {} bytes nor a hex dump of as many: it has {}", name, size_bytes,
         data.empty() ? raw.size() : data.size());
  }
  return data;
}

}  // namespace nvmeext
