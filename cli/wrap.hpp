#pragma once

#include <string>
#include <string_view>

namespace nvmeext::cli {

/// Where wrapped text goes. Its first line starts at `column`, and its later lines at `indent`.
struct Margins {
  std::size_t width = 0;  ///< 0 leaves the text on one line.
  std::size_t column = 0;
  std::size_t indent = 0;
};

/// Breaks text at spaces, so that no line passes the width. A word or a 'quoted command' is never broken, so
/// that it can be pasted.
std::string wrap(std::string_view text, Margins margins, std::string_view line_end = "");

}  // namespace nvmeext::cli
