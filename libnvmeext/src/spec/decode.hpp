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

/// The vendor's own bytes of CNS 01h, 00h or 11h, with a hex dump as the details.
Item vendor_specific_item(Cns cns, Bytes page);

/// A page from its bytes or from a dump of them. Of the pages in a trace by smartctl, it takes the first of
/// this kind. `name` is for messages.
std::vector<std::uint8_t> parse_page_dump(Cns cns, const std::string& raw, const std::string& name);

/// What suggests that these bytes are not such a page; "" if nothing does.
std::string doubt_about(Cns cns, Bytes page);

// The lists, which may be longer than a page.
Record namespace_list_record(const std::vector<std::uint32_t>& nsids);
Record controller_list_record(const std::vector<std::uint16_t>& cntlids);
/// `entries` are 32 bytes each.
Record secondary_list_record(Bytes entries);

Json to_json(const Record& record);

/// A little-endian number of any width, in decimal.
std::string decimal(Bytes little_endian);

}  // namespace nvmeext
