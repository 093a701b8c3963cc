#include "wrap.hpp"

#include <algorithm>

namespace nvmeext::cli {
namespace {

std::size_t character_count(std::string_view text) {
  return static_cast<std::size_t>(std::count_if(text.begin(), text.end(), [](char byte) {
    return (static_cast<unsigned char>(byte) & 0xc0U) != 0x80;
  }));
}

/// The length of the leading spaces and the word after them.
std::size_t first_word_length(std::string_view text) {
  std::size_t from = text.find_first_not_of(' ');
  if (from != std::string_view::npos && text[from] == '\'') {
    const std::size_t closing = text.find('\'', from + 1);
    from = closing == std::string_view::npos ? from : closing;
  }
  return std::min(text.find(' ', from), text.size());
}

}  // namespace

std::string wrap(std::string_view text, Margins margins, std::string_view line_end) {
  std::string result;
  std::size_t column = margins.column;
  while (!text.empty()) {
    std::string_view word = text.substr(0, first_word_length(text));
    text.remove_prefix(word.size());
    const std::size_t end = column + character_count(word) + (text.empty() ? 0 : line_end.size());
    if (margins.width != 0 && end > margins.width && !result.empty()) {
      word.remove_prefix(std::min(word.find_first_not_of(' '), word.size()));
      result.append(line_end).append("\n").append(margins.indent, ' ');
      column = margins.indent;
    }
    result += word;
    column += character_count(word);
  }
  return result;
}

}  // namespace nvmeext::cli
