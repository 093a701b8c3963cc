#pragma once

#include <string>
#include <string_view>

namespace nvmeext {

/// The text as one word of a shell command, for advice that is meant to be pasted.
inline std::string as_shell_word(const std::string& text) {
  constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+";
  if (text.find_first_not_of(plain) == std::string::npos) {
    return text;
  }
  std::string word = "'";
  for (const char each : text) {
    word += each == '\'' ? std::string(R"('\'')") : std::string(1, each);
  }
  return word + '\'';
}

}  // namespace nvmeext
