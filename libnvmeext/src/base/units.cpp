#include "base/units.hpp"

#include <charconv>
#include <cmath>
#include <numeric>

#include "base/fail.hpp"
#include "base/text.hpp"

namespace nvmeext {
namespace {

std::optional<std::uint64_t> unit_factor(std::string_view unit) {
  if (unit.empty() || unit == "b") {
    return 1;
  }
  const std::size_t power = std::string_view("kmgtp").find(unit[0]);
  const std::string_view rest = unit.substr(1);
  if (power == std::string_view::npos || !(rest.empty() || rest == "i" || rest == "ib" || rest == "b")) {
    return std::nullopt;
  }
  std::uint64_t factor = 1;
  for (std::size_t i = 0; i <= power; ++i) {
    factor *= rest == "b" ? 1000 : 1024;
  }
  return factor;
}

std::optional<std::uint64_t> to_size(std::string_view text) {
  if (text.starts_with("0x") || text.starts_with("0X")) {
    return to_number(text);
  }
  std::string digits(text.substr(0, text.find_first_not_of("0123456789.")));
  const auto factor = unit_factor(lower_case(trim(text.substr(digits.size()))));
  std::uint64_t divisor = 1;
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    if (digits.size() - point > 18) {
      return std::nullopt;
    }
    for (std::size_t i = point; i < digits.size(); ++i) {
      divisor *= 10;
    }
  }
  const auto number = to_number(digits);
  if (!number || !factor) {
    return std::nullopt;
  }
  const std::uint64_t common = std::gcd(*factor, divisor);
  divisor /= common;
  std::uint64_t size = 0;
  if (*number % divisor != 0 || __builtin_mul_overflow(*number / divisor, *factor / common, &size)) {
    return std::nullopt;
  }
  return size;
}

}  // namespace

std::optional<std::uint64_t> to_number(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  text.remove_prefix(hex ? 2 : 0);
  std::uint64_t value = 0;
  const char* last = text.data() + text.size();
  const auto result = std::from_chars(text.data(), last, value, hex ? 16 : 10);
  if (result.ec != std::errc() || result.ptr != last) {
    return std::nullopt;
  }
  return value;
}

std::uint64_t parse_number(std::string_view text, std::string_view what, std::uint64_t maximum) {
  const auto value = to_number(text);
  if (!value || *value > maximum) {
    fail(ErrorKind::usage, "{} takes a number from 0 to {}, in decimal or 0x hex, not '{}'", what, maximum,
         text);
  }
  return *value;
}

std::uint64_t parse_size(std::string_view text, std::string_view what) {
  const auto size = to_size(text);
  if (!size) {
    fail(ErrorKind::usage, "{} takes a whole number of bytes, such as 4096, 64K, 1.5GiB or 2TB, not '{}'",
         what, text);
  }
  return *size;
}

std::uint64_t parse_milliseconds(std::string_view text, std::string_view what) {
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
  const std::string_view unit = trim(text.substr(end - text.data()));
  const double factor = unit == "ms" ? 1 : unit == "s" ? 1000 : unit == "min" ? 60000 : 0;
  if (error != std::errc() || factor == 0 || !(number >= 0 && number < 1e12)) {
    fail(ErrorKind::usage, "{} takes a time with its unit, such as 500ms or 2s; not '{}'", what, text);
  }
  return static_cast<std::uint64_t>(std::llround(number * factor));
}

std::string format_size(std::uint64_t size_bytes) {
  if (size_bytes < 1024) {
    return fmt::format("{} B", size_bytes);
  }
  double value = static_cast<double>(size_bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; ++unit) {
    value /= 1024;
  }
  const int decimals = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return fmt::format("{:.{}f} {}iB", value, decimals, "KMGTPE"[unit]);
}

std::string format_duration(double seconds) {
  if (seconds < 60) {
    return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 2 : 0);
  }
  const auto whole = static_cast<std::uint64_t>(seconds);
  return whole < 3600 ? fmt::format("{} min {} s", whole / 60, whole % 60)
                      : fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

}  // namespace nvmeext
