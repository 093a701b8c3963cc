// Identify pages as trees of named values, for printing.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <nvmeext/spec/identify.hpp>

#include "base/bytes.hpp"
#include "base/json.hpp"

namespace nvmeext {

struct Item;
using Record = std::vector<Item>;

struct Item {
  std::string key;
  std::string description;
  std::variant<std::uint64_t, bool, std::string, std::vector<std::uint64_t>, std::vector<Record>> value;
  std::string shown;                 ///< The value for people; empty for a list, and for what JSON alone has.
  std::string meaning;               ///< Such as "512 KiB".
  std::vector<std::string> details;  ///< A line for each group of bits.
};

/// CNS 05h does not say how many formats there are. Without `format_count`, it shows those up to the last one
/// set.
Record decode_page(Cns cns, Bytes page, std::optional<std::size_t> format_count = {});

// The lists, which may be longer than a page.
Record namespace_list_record(const std::vector<std::uint32_t>& nsids);
Record controller_list_record(const std::vector<std::uint16_t>& cntlids);
/// `entries` are 32 bytes each.
Record secondary_list_record(Bytes entries);

Json to_json(const Record& record);

/// A little-endian number of any width, in decimal.
std::string decimal(Bytes little_endian);

}  // namespace nvmeext
