#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace nvmeext {

/// Exactly `size_bytes`, from the bytes themselves or from a dump of them: plain hex, or what xxd, hexdump,
/// `od -t x1` or nvme-cli print. `name` is for messages.
std::vector<std::uint8_t> parse_dump(const std::string& raw, std::size_t size_bytes, const std::string& name);

}  // namespace nvmeext
