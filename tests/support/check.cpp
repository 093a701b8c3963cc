#include "support/check.hpp"

#include <fmt/core.h>

namespace nvmeext::test {

Error error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  FAIL("no error was thrown");
  return {ErrorKind::io, ""};
}

void check_error(const std::function<void()>& action, ErrorKind kind, const std::string& words) {
  const Error error = error_of(action);
  const std::string message = error.what();
  CAPTURE(message);
  CAPTURE(words);
  CHECK(std::string(to_string(error.kind())) == std::string(to_string(kind)));
  CHECK(message.find(words) != std::string::npos);
}

}  // namespace nvmeext::test

namespace doctest {

String StringMaker<std::vector<nvmeext::Range>>::convert(const std::vector<nvmeext::Range>& ranges) {
  std::string text;
  for (const nvmeext::Range range : ranges) {
    text += fmt::format("[{}, {})", range.begin, range.end);
  }
  return text.c_str();
}

String StringMaker<std::vector<nvmeext::Extent>>::convert(const std::vector<nvmeext::Extent>& extents) {
  std::string text;
  for (const nvmeext::Extent extent : extents) {
    text += fmt::format("({}+{})", extent.slba, extent.blocks);
  }
  return text.c_str();
}

}  // namespace doctest
