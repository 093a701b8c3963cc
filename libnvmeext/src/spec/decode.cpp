#include "spec/decode.hpp"

#include <nvmeext/spec/lists.hpp>
#include <nvmeext/spec/virtualization.hpp>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "spec/decode_fields.hpp"
#include "spec/layout.hpp"

namespace nvmeext {
namespace {

std::string meaning_of(std::uint64_t value, Unit unit) {
  const bool absent = value == 0;
  switch (unit) {
    case Unit::none: return "";
    case Unit::bytes: return format_size(value);
    case Unit::blocks: return "blocks";
    case Unit::zero_based: return fmt::format("means {}", value + 1);
    case Unit::zero_based_blocks: return fmt::format("means {} block{}", value + 1, absent ? "" : "s");
    case Unit::pages_log2:
      return absent ? "no limit" : value > 50 ? "" : format_size(4096ULL << value) + " with 4 KiB pages";
    case Unit::bytes_log2: return absent ? "not available" : value > 62 ? "" : format_size(1ULL << value);
    case Unit::four_kib: return format_size(value * 4096);
    case Unit::microseconds: return absent ? "not reported" : fmt::format("{} us", value);
    case Unit::deciseconds: return absent ? "" : fmt::format("{} ms", value * 100);
    case Unit::seconds: return absent ? "" : fmt::format("{} s", value);
    case Unit::minutes: return absent ? "" : fmt::format("{} min", value);
    case Unit::kelvin:
      return absent ? "not reported" : fmt::format("{} degrees C", static_cast<std::int64_t>(value) - 273);
    case Unit::version:
      return absent ? "not reported"
                    : fmt::format("{}.{}.{}", bits(value, 31, 16), bits(value, 15, 8), bits(value, 7, 0));
  }
  return "";
}

std::string word_for(const BitField& group, std::uint64_t whole) {
  const std::uint32_t value = bits(whole, group.high, group.low);
  if (group.values == nullptr && group.high != group.low) {
    return std::to_string(value);
  }
  const auto words = split(group.values != nullptr ? group.values : "no|yes", '|');
  return value < words.size() ? std::string(words[value]) : fmt::format("reserved value {}", value);
}

std::string uuid_text(Bytes bytes) {
  std::string text = to_hex(bytes);
  for (const std::size_t at : {20, 16, 12, 8}) {
    text.insert(std::min(at, text.size()), "-");
  }
  return text;
}

Item text_item(const char* key, const char* description, const std::string& text) {
  return {key, description, text, text.empty() ? "-" : text};
}

Item number_item(const char* key, const char* description, std::uint64_t value) {
  return {key, description, value, std::to_string(value)};
}

Item decode_number(const Field& field, Bytes bytes) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value |= std::uint64_t{bytes[i]} << (8 * i);
  }
  value = field.width == 0 ? value : bits(value, field.shift + field.width - 1U, field.shift);
  Item item = number_item(field.key, field.description, value);
  if (field.kind == FieldKind::hex || field.unit == Unit::version) {
    item.shown = fmt::format("{:#x}", value);
  }
  item.meaning = field.bits.size() == 1 && field.bits[0].values != nullptr ? word_for(field.bits[0], value)
                                                                           : meaning_of(value, field.unit);
  for (const BitField& group : item.meaning.empty() ? field.bits : std::span<const BitField>()) {
    const std::string where = group.high == group.low ? fmt::format("[{}]", group.low)
                                                      : fmt::format("[{}:{}]", group.high, group.low);
    item.details.push_back(
        fmt::format("{:>7} {:<10} {}: {}", where, group.mnemonic, group.description, word_for(group, value)));
  }
  return item;
}

Item decode_field(const Field& field, Bytes structure) {
  const Bytes bytes = slice(structure, field.offset, field.size);
  switch (field.kind) {
    case FieldKind::ascii: return text_item(field.key, field.description, ascii_field(bytes));
    case FieldKind::octets: return text_item(field.key, field.description, to_hex(bytes));
    case FieldKind::uuid: return text_item(field.key, field.description, uuid_text(bytes));
    case FieldKind::wide: {
      Item item = text_item(field.key, field.description, decimal(bytes));
      item.meaning =
          is_zero(bytes.subspan(8)) ? meaning_of(load_le<std::uint64_t>(bytes, 0), field.unit) : "";
      return item;
    }
    default: return decode_number(field, bytes);
  }
}

Item decode_array(const char* key, const char* description, Table table, Bytes entries,
                  std::size_t entry_bytes) {
  std::vector<Record> records;
  for (std::size_t at = 0; at < entries.size(); at += entry_bytes) {
    records.push_back(decode_fields(table, slice(entries, at, entry_bytes)));
  }
  return {key, description, std::move(records)};
}

Record with_array(Table table, Bytes page, Item array) {
  Record record = decode_fields(table, page);
  record.push_back(std::move(array));
  return record;
}

Record decode_namespace(Bytes page) {
  const std::size_t count = std::min(page[25] + 1 + page[82], 64);
  Record record =
      with_array(layout::name_space(), page,
                 decode_array("lbafs", "LBA Formats", layout::lba_format(), page.subspan(128, 4 * count), 4));
  IdentifyNamespace identity;
  try {
    identity = parse_identify_namespace(page);
  } catch (const Error&) {
    // FLBAS selects no format, so nothing follows from it. The fields above show that.
    return record;
  }
  const LbaFormat& format = identity.format();
  record.push_back(number_item("format_index", "The format in use", identity.format_index));
  record.back().meaning = fmt::format("format {} of {}", identity.format_index, count);
  record.push_back(number_item("block_size", "Its data bytes", format.block_size));
  record.push_back(number_item("metadata_size", "Its metadata bytes", format.metadata_size));
  record.push_back({"interleaved", "Metadata is interleaved with the data", identity.interleaved,
                    identity.interleaved ? "yes" : "no"});
  if (std::uint64_t size = 0; !__builtin_mul_overflow(identity.nsze, format.block_size, &size)) {
    record.push_back(number_item("size_bytes", "NSZE in bytes", size));
    record.back().meaning = format_size(size);
  }
  return record;
}

Record decode_nvm_namespace(Bytes page, std::optional<std::size_t> format_count) {
  std::size_t count = std::min<std::size_t>(format_count.value_or(64), 64);
  while (!format_count && count > 1 && is_zero(page.subspan(8 + 4 * count, 4))) {
    --count;
  }
  return with_array(layout::nvm_namespace(), page,
                    decode_array("elbafs", "Extended LBA Formats (ELBAF)", layout::extended_lba_format(),
                                 page.subspan(12, 4 * count), 4));
}

Record decode_descriptors(Bytes page) {
  std::vector<Record> records;
  for (std::size_t at = 0; at + 4 <= page.size() && page[at + 1] != 0; at += 4U + page[at + 1]) {
    const Bytes nid = slice(page, at + 4, page[at + 1]);
    const std::uint8_t type = page[at];
    const char* name = type == 1   ? "eui64"
                       : type == 2 ? "nguid"
                       : type == 3 ? "uuid"
                       : type == 4 ? "csi"
                                   : "unknown";
    const std::string text = type == 3     ? uuid_text(nid)
                             : type != 4   ? to_hex(nid)
                             : nid[0] == 0 ? "0"
                                           : fmt::format("{:#x}", nid[0]);
    records.push_back({number_item("loc", "Offset", at),
                       number_item("nidt", "Type", type),
                       number_item("nidl", "Length", nid.size()),
                       text_item("type", "Type", name),
                       {"Type", "", std::string(name)},  // nvme-cli has had both spellings.
                       text_item(name, "Identifier", text)});
  }
  return {{"ns-descs", "Namespace Identification Descriptors", std::move(records)}};
}

/// A plain list, and the same in the shape that nvme-cli gives it.
template <typename T>
Record identifier_list(const std::vector<T>& ids, const char* key, const char* description,
                       const char* list_key, const char* entry_key) {
  std::vector<Record> entries;
  entries.reserve(ids.size());
  for (const T id : ids) {
    entries.push_back({{entry_key, "", std::uint64_t{id}}});
  }
  return {{key, description, std::vector<std::uint64_t>(ids.begin(), ids.end())},
          {list_key, "", std::move(entries)}};
}

}  // namespace

Record decode_fields(Table table, Bytes structure) {
  Record record;
  for (const Field& field : table) {
    record.push_back(decode_field(field, structure));
  }
  return record;
}

std::string decimal(Bytes little_endian) {
  std::vector<std::uint8_t> rest(little_endian.rbegin(), little_endian.rend());
  std::string digits;
  do {
    unsigned remainder = 0;
    for (std::uint8_t& byte : rest) {
      remainder = remainder * 256 + byte;
      byte = static_cast<std::uint8_t>(remainder / 10);
      remainder %= 10;
    }
    digits.insert(digits.begin(), static_cast<char>('0' + remainder));
  } while (!is_zero(rest));
  return digits;
}

Item vendor_specific_item(Cns cns, Bytes page) {
  const Bytes bytes = page.subspan(cns == Cns::controller ? 3072 : 384);
  Item item{"vs", "Vendor Specific; lines of zeros are left out", to_hex(bytes),
            fmt::format("{} bytes", bytes.size())};
  for (std::size_t at = 0; at < bytes.size(); at += 16) {
    std::string line = fmt::format("{:04x}:", at);
    std::string text;
    for (const std::uint8_t byte : bytes.subspan(at, 16)) {
      line += fmt::format(" {:02x}", byte);
      text += byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '.';
    }
    if (!is_zero(bytes.subspan(at, 16))) {
      item.details.push_back(fmt::format("{} \"{}\"", line, text));
    }
  }
  return item;
}

Record namespace_list_record(const std::vector<std::uint32_t>& nsids) {
  return identifier_list(nsids, "nsids", "Namespaces", "nsid_list", "nsid");
}

Record controller_list_record(const std::vector<std::uint16_t>& cntlids) {
  Record record = identifier_list(cntlids, "cntlids", "Controllers", "ctrl_list", "ctrl_id");
  record.push_back({"num_ctrl", "", std::uint64_t{cntlids.size()}});
  return record;
}

Record secondary_list_record(Bytes entries) {
  return {number_item("num", "Number of Identifiers", entries.size() / 32),
          decode_array("secondary-controllers", "Secondary Controllers", layout::secondary_controller(),
                       entries, 32)};
}

Record decode_page(Cns cns, Bytes page, std::optional<std::size_t> format_count) {
  if (page.size() != identify_page_bytes) {
    fail(ErrorKind::usage, "an Identify page has {} bytes, not {}", identify_page_bytes, page.size());
  }
  switch (cns) {
    case Cns::controller:
      return with_array(layout::controller(), page,
                        decode_array("psds", "Power States", layout::power_state(),
                                     page.subspan(2048, 32 * std::min(page[263] + 1, 32)), 32));
    case Cns::active_namespace:
    case Cns::allocated_namespace: return decode_namespace(page);
    case Cns::active_namespace_list:
    case Cns::allocated_namespace_list: return namespace_list_record(parse_namespace_list(page));
    case Cns::namespace_descriptors: return decode_descriptors(page);
    case Cns::nvm_namespace: return decode_nvm_namespace(page, format_count);
    case Cns::nvm_controller: return decode_fields(layout::nvm_controller(), page);
    case Cns::independent_namespace: return decode_fields(layout::independent_namespace(), page);
    case Cns::attached_controller_list:
    case Cns::controller_list: return controller_list_record(parse_controller_list(page));
    case Cns::primary_controller_capabilities: return decode_fields(layout::primary_controller(), page);
    case Cns::namespace_granularity_list:
      return with_array(
          layout::granularity_list(), page,
          decode_array("namespace-granularity-list", "Namespace Granularity Descriptors",
                       layout::granularity(), page.subspan(32, 16 * std::min(page[4] + 1, 64)), 16));
    case Cns::secondary_controller_list:
      return secondary_list_record(page.subspan(32, 32 * parse_secondary_list(page).size()));
  }
  fail(ErrorKind::usage, "CNS {:02X}h is not a page that can be decoded", static_cast<unsigned>(cns));
}

}  // namespace nvmeext
