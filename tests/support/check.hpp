// What every unit test includes: doctest, printers for our types, and a way to look at an Error.
#pragma once

#include <doctest/doctest.h>

#include <functional>
#include <string>
#include <vector>

#include <nvmeext/base/error.hpp>

#include "base/range.hpp"

namespace nvmeext::test {

/// The Error that `action` throws. The test fails if it throws none.
Error error_of(const std::function<void()>& action);

/// Checks that `action` fails with this kind, and with a message that contains `words`.
void check_error(const std::function<void()>& action, ErrorKind kind, const std::string& words);

}  // namespace nvmeext::test

namespace doctest {

template <>
struct StringMaker<std::string> {
  static String convert(const std::string& text) { return text.c_str(); }
};

template <>
struct StringMaker<std::vector<nvmeext::Range>> {
  static String convert(const std::vector<nvmeext::Range>& ranges);
};

template <>
struct StringMaker<std::vector<nvmeext::Extent>> {
  static String convert(const std::vector<nvmeext::Extent>& extents);
};

}  // namespace doctest
