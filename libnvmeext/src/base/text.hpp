#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"

namespace nvmeext {

/// The text with control characters and bytes that are not UTF-8 written as \xNN: safe for a terminal.
std::string printable(std::string_view text);

/// A fixed-width ASCII field without its padding. Bytes that are not printable ASCII become \xNN.
std::string ascii_field(Bytes field);

/// Two lower-case digits for each byte.
std::string to_hex(Bytes bytes);

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
/// The pieces between separators, empty ones included. They point into `text`.
std::vector<std::string_view> split(std::string_view text, char separator);
/// The words between spaces and tabs. They point into `text`.
std::vector<std::string_view> split_words(std::string_view text);
std::string join(const std::vector<std::string>& pieces, std::string_view separator);

}  // namespace nvmeext
