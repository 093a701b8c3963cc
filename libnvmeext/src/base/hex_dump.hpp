#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace nvmeext {

/// Exactly `size_bytes`, from the bytes themselves or from a dump of them: plain hex, or what xxd, hexdump,
/// od, nvme-cli, nvmecontrol or smartctl print. Text before and after the dump is passed over. Words whose
/// byte order cannot be told are refused. `name` is for messages.
std::vector<std::uint8_t> parse_dump(const std::string& raw, std::size_t size_bytes, const std::string& name);

}  // namespace nvmeext
