#include "base/hex_dump.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"

namespace nvmeext {
namespace {

using Data = std::vector<std::uint8_t>;
constexpr std::size_t repeated_line_bytes = 16;

struct Line {
  std::size_t number = 0;
  std::vector<std::string_view> words;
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

bool starts_with_offset(const Line& line) {
  const auto& words = line.words;
  return words.size() > 1 && value_of(bare(words[0]), 16) == 0 && is_hex_bytes(words[1]) &&
         (words[0].ends_with(':') || (words[0].size() >= 4 && words[0].size() != words[1].size()));
}

[[noreturn]] void fail_line(const Line& line, const std::string& name) {
  fail(ErrorKind::usage, "line {} of {} does not continue the hex dump", line.number, name);
}

Data parse_plain(const std::vector<Line>& lines, const std::string& name) {
  Data data;
  for (const Line& line : lines) {
    for (const std::string_view word : line.words) {
      is_hex_bytes(word) ? append_bytes(data, word, false) : fail_line(line, name);
    }
  }
  return data;
}

/// A line's text column may look like hex too, so the next line's offset says where its bytes end.
Data parse_with_offsets(const std::vector<Line>& lines, int base, std::size_t size_bytes,
                        const std::string& name) {
  // hexdump and od print words in the machine's order; xxd, which has a colon, prints bytes in theirs.
  const bool reversed = !lines[0].words[0].ends_with(':');
  Data data;
  std::size_t line_start = 0;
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
    data.resize(line_start = *offset);
    repeats = false;
    for (std::size_t i = 1;
         i < line.words.size() && is_hex_bytes(line.words[i]) && line.words[i].size() == line.words[1].size();
         ++i) {
      append_bytes(data, line.words[i], reversed);
    }
  }
  return data;
}

Data parse_text(const std::string& raw, std::size_t size_bytes, const std::string& name) {
  const std::string text = lower_case(decode_text(raw));
  std::vector<Line> lines;
  std::size_t number = 0;
  for (const std::string_view whole : split(text, '\n')) {
    Line line{++number, split_words(whole.substr(0, whole.find('#')))};
    // Headings before the first line of bytes are passed over.
    const bool all_bytes = std::all_of(line.words.begin(), line.words.end(), is_hex_bytes);
    if (!line.words.empty() && (!lines.empty() || all_bytes || starts_with_offset(line))) {
      lines.push_back(std::move(line));
    }
  }
  if (lines.empty() || !starts_with_offset(lines[0])) {
    return parse_plain(lines, name);
  }
  // od counts in octal, with seven digits, as hexdump does in hex; but hexdump's groups are words.
  const bool octal = lines[0].words[0].size() == 7 && lines[0].words[1].size() == 2;
  return parse_with_offsets(lines, octal ? 8 : 16, size_bytes, name);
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
