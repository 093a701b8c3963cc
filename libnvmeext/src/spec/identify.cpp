#include <nvmeext/spec/identify.hpp>

#include <algorithm>

#include "base/bytes.hpp"
#include "base/fail.hpp"
#include "base/text.hpp"

namespace nvmeext {
namespace {

constexpr std::size_t most_formats = 64;

std::string identifier(Bytes field) {
  const bool set = std::any_of(field.begin(), field.end(), [](std::uint8_t byte) { return byte != 0; });
  return set ? to_hex(field) : "";
}

LbaFormat parse_format(std::uint32_t lbaf) {
  const std::uint32_t lbads = bits(lbaf, 23, 16);
  return {.block_size = lbads >= 9 && lbads < 32 ? 1U << lbads : 0,
          .metadata_size = static_cast<std::uint16_t>(bits(lbaf, 15, 0)),
          .rp = static_cast<std::uint8_t>(bits(lbaf, 25, 24))};
}

}  // namespace

Command identify_command(Cns cns, std::uint32_t nsid, std::uint16_t cntid) {
  return {.name = "Identify",
          .opcode = 0x06,
          .nsid = nsid,
          .cdw10 = std::uint32_t{cntid} << 16U | static_cast<std::uint32_t>(cns),
          .data_bytes = identify_page_bytes};
}

IdentifyController parse_identify_controller(Bytes page) {
  return {.sn = ascii_field(slice(page, 4, 20)),
          .mn = ascii_field(slice(page, 24, 40)),
          .fr = ascii_field(slice(page, 64, 8)),
          .subnqn = ascii_field(slice(page, 768, 256)),
          .mdts = load_le<std::uint8_t>(page, 77),
          .cntlid = load_le<std::uint16_t>(page, 78),
          .ver = load_le<std::uint32_t>(page, 80),
          .oacs = load_le<std::uint16_t>(page, 256),
          .nn = load_le<std::uint32_t>(page, 516),
          .oncs = load_le<std::uint16_t>(page, 520),
          .ctratt = load_le<std::uint32_t>(page, 96),
          .crdt = {load_le<std::uint16_t>(page, 128), load_le<std::uint16_t>(page, 130),
                   load_le<std::uint16_t>(page, 132)}};
}

IdentifyNamespace parse_identify_namespace(Bytes page) {
  IdentifyNamespace result{.nsze = load_le<std::uint64_t>(page, 0),
                           .ncap = load_le<std::uint64_t>(page, 8),
                           .nuse = load_le<std::uint64_t>(page, 16),
                           .nsfeat = load_le<std::uint8_t>(page, 24),
                           .dps = load_le<std::uint8_t>(page, 29),
                           .nmic = load_le<std::uint8_t>(page, 30),
                           .dlfeat = load_le<std::uint8_t>(page, 33),
                           .nsattr = load_le<std::uint8_t>(page, 99),
                           .nguid = identifier(slice(page, 104, 16)),
                           .eui64 = identifier(slice(page, 120, 8))};
  // NLBAF is 0's based; the NULBAF formats with unique attributes follow those.
  const std::size_t count = std::min<std::size_t>(
      load_le<std::uint8_t>(page, 25) + 1U + load_le<std::uint8_t>(page, 82), most_formats);
  for (std::size_t i = 0; i < count; ++i) {
    result.formats.push_back(parse_format(load_le<std::uint32_t>(page, 128 + 4 * i)));
  }
  // The upper bits of the index count only where there are more than 16 formats.
  const auto flbas = load_le<std::uint8_t>(page, 26);
  result.format_index =
      static_cast<std::uint8_t>(bits(flbas, 3, 0) | (count > 16 ? bits(flbas, 6, 5) << 4U : 0));
  result.interleaved = bit(flbas, 4);
  if (result.format_index >= count) {
    fail(ErrorKind::io, "Identify Namespace selects LBA format {}, but lists only {}", result.format_index,
         count);
  }
  return result;
}

NamespaceDescriptors parse_namespace_descriptors(Bytes page) {
  NamespaceDescriptors result;
  for (std::size_t at = 0; at + 4 <= page.size() && page[at + 1] != 0; at += 4U + page[at + 1]) {
    const Bytes nid = slice(page, at + 4, page[at + 1]);
    switch (page[at]) {
      case 1: result.eui64 = identifier(nid); break;
      case 2: result.nguid = identifier(nid); break;
      case 3: result.uuid = identifier(nid); break;
      case 4:
        result.csi = nid[0];
        result.has_csi = true;
        break;
      default: break;
    }
  }
  return result;
}

IdentifyNvmNamespace parse_identify_nvm_namespace(Bytes page) {
  IdentifyNvmNamespace result{.tlbaag = load_le<std::uint32_t>(page, 292)};
  for (std::size_t i = 0; i < most_formats; ++i) {
    result.elbaf.push_back(load_le<std::uint32_t>(page, 12 + 4 * i));
  }
  return result;
}

IdentifyNvmController parse_identify_nvm_controller(Bytes page) {
  return {.wzsl = load_le<std::uint8_t>(page, 1), .ralbas = bit(load_le<std::uint16_t>(page, 18), 0)};
}

}  // namespace nvmeext
