// One table for each Identify structure. Text and JSON are both made from these.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include <nvmeext/spec/identify.hpp>

namespace nvmeext {

/// Bits high:low of a field.
struct BitField {
  std::uint8_t high;
  std::uint8_t low;
  const char* mnemonic;
  const char* description;
  const char* values =
      nullptr;  ///< The words for 0, 1, ..., separated by '|'. A lone bit is otherwise no or yes.
};

enum class FieldKind : std::uint8_t {
  number,
  hex,   ///< A number that people read in hex.
  wide,  ///< 128 bits; a decimal string in JSON.
  ascii,
  octets,  ///< An identifier, as hex digits.
  uuid,
};

enum class Unit : std::uint8_t {
  none,
  bytes,
  blocks,
  zero_based,
  zero_based_blocks,
  pages_log2,
  bytes_log2,
  four_kib,
  microseconds,
  deciseconds,
  seconds,
  minutes,
  kelvin,
  version,
};

struct Field {
  const char* key;  ///< The specification's mnemonic, in nvme-cli's spelling.
  std::uint16_t offset;
  std::uint16_t size;
  const char* description;
  FieldKind kind = FieldKind::number;
  Unit unit = Unit::none;
  std::span<const BitField> bits;
  std::uint8_t shift = 0;  ///< With `width`, for a field that is only part of its bytes.
  std::uint8_t width = 0;
};

constexpr Field number(const char* key, std::uint16_t offset, std::uint16_t size, const char* description,
                       Unit unit = Unit::none) {
  return {key, offset, size, description, size == 16 ? FieldKind::wide : FieldKind::number, unit};
}

constexpr Field flags(const char* key, std::uint16_t offset, std::uint16_t size, const char* description,
                      std::span<const BitField> bits = {}) {
  return {key, offset, size, description, FieldKind::hex, Unit::none, bits};
}

/// Bits high:low of the dword at `offset`.
constexpr Field part(const char* key, std::uint16_t offset, unsigned high, unsigned low,
                     const char* description, std::span<const BitField> bits = {}) {
  return {key,
          offset,
          4,
          description,
          FieldKind::number,
          Unit::none,
          bits,
          static_cast<std::uint8_t>(low),
          static_cast<std::uint8_t>(high - low + 1)};
}

using Table = std::span<const Field>;

namespace layout {

Table controller();
Table power_state();
Table nvm_controller();
Table primary_controller();
Table secondary_controller();
Table granularity_list();
Table granularity();
Table name_space();
Table lba_format();
Table nvm_namespace();
Table extended_lba_format();
Table independent_namespace();

}  // namespace layout
}  // namespace nvmeext
