#include <charconv>

#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext {
namespace {

/// ddrescue reads numbers as C does, so a leading 0 means octal.
std::optional<std::uint64_t> c_number(std::string_view word) {
  std::optional<std::uint64_t> value = to_number(word);
  if (value && word.starts_with('0') && !word.starts_with("0x") &&
      std::from_chars(word.data(), word.data() + word.size(), *value, 8).ptr != word.data() + word.size()) {
    return std::nullopt;
  }
  return value <= std::uint64_t{1} << 62U ? value : std::nullopt;
}

bool is_one_of(std::string_view word, std::string_view marks) {
  return word.size() == 1 && marks.find(word[0]) != marks.npos;
}

}  // namespace

ParsedMap parse_ddrescue(std::string_view text, const std::string& name) {
  ParsedMap map{.may_be_short = true};
  std::size_t number = 0;
  bool first = true;
  std::uint64_t failed_bytes = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    const auto words = split_words(line.substr(0, line.find('#')));
    if (words.empty()) {
      continue;
    }
    const auto position = c_number(words[0]);
    if (std::exchange(first, false) && position && (words.size() == 2 || words.size() == 3) &&
        is_one_of(words[1], "?*/-fg+")) {
      continue;
    }
    const auto size = words.size() == 3 ? c_number(words[1]) : std::nullopt;
    if (!position || !size || !is_one_of(words[2], "?*/-+")) {
      fail(ErrorKind::usage,
           "line {} of the map {} is not 'POSITION SIZE STATUS', as in a ddrescue mapfile: {}", number, name,
           printable(trim(line).substr(0, 60)));
    }
    if (*position < map.size_bytes) {
      fail(ErrorKind::usage, "line {} of the map {} starts at byte {}, before the end of the line above",
           number, name, *position);
    }
    // What the map does not mention is unknown, and so is copied.
    append_merged(map.ranges, {map.size_bytes, words[2] == "+" ? *position + *size : *position});
    failed_bytes += is_one_of(words[2], "*/-") ? *size : 0;
    map.size_bytes = *position + *size;
  }
  if (failed_bytes != 0) {
    map.warnings.push_back(fmt::format("{} marks {} as failed; that is not read, and becomes zeros", name,
                                       format_size(failed_bytes)));
  }
  return map;
}

std::string DdrescueWriter::start(bool finished) const {
  return fmt::format(
      "{}# current_pos  current_status  current_pass\n"
      "0x00000000     {}               1\n"
      "#      pos        size  status\n",
      ddrescue_heading, finished ? '+' : '?');
}

std::string DdrescueWriter::add(Range range, char mark) {
  const auto line = [](Range part, char status) {
    return part.empty() ? "" : fmt::format("0x{:08X}  0x{:08X}  {}\n", part.begin, part.size(), status);
  };
  range.end = std::min(range.end, size_bytes_);
  return line({std::exchange(position_, range.end), range.begin}, outside_) + line(range, mark);
}

}  // namespace nvmeext
