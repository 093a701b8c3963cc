// Numbers and sizes, to and from text.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace nvmeext {

/// Decimal or 0x hex, with nothing around it.
std::optional<std::uint64_t> to_number(std::string_view text);

/// The same, or a usage error that names `what`.
std::uint64_t parse_number(std::string_view text, std::string_view what, std::uint64_t maximum = UINT64_MAX);

/// A number of bytes with an optional unit. K, M, G, T, P and KiB, MiB... count in 1024s; KB, MB... in
/// 1000s. A fraction such as 1.5G must come to whole bytes.
std::uint64_t parse_size(std::string_view text, std::string_view what);

/// A time with the unit ms, s or min, such as "500ms" or "1.5s".
std::uint64_t parse_milliseconds(std::string_view text, std::string_view what);

/// Such as "512 B" or "1.50 GiB".
std::string format_size(std::uint64_t size_bytes);

/// Such as "0.42 s" or "3 min 20 s".
std::string format_duration(double seconds);

}  // namespace nvmeext
