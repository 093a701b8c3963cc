// The Identify command, and the fields of its pages that decide how a namespace is read and written.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

constexpr std::uint32_t identify_page_bytes = 4096;

enum class Cns : std::uint8_t {
  active_namespace = 0x00,
  controller = 0x01,
  active_namespace_list = 0x02,
  namespace_descriptors = 0x03,
  nvm_namespace = 0x05,
  nvm_controller = 0x06,
  independent_namespace = 0x08,
  allocated_namespace_list = 0x10,
  allocated_namespace = 0x11,
  attached_controller_list = 0x12,
  controller_list = 0x13,
  primary_controller_capabilities = 0x14,
  secondary_controller_list = 0x15,
  namespace_granularity_list = 0x16,
};

/// Identify, for the NVM Command Set where the page depends on one.
NVMEEXT_API Command identify_command(Cns cns, std::uint32_t nsid = 0, std::uint16_t cntid = 0);

/// From CNS 01h. Strings lose their padding, and bytes that are not printable ASCII become \xNN.
struct IdentifyController {
  std::string sn;
  std::string mn;
  std::string fr;
  std::string subnqn;
  std::uint8_t mdts = 0;
  std::uint16_t cntlid = 0;
  std::uint32_t ver = 0;
  std::uint16_t oacs = 0;
  std::uint32_t nn = 0;
  std::uint16_t oncs = 0;
  std::uint32_t ctratt = 0;
  std::array<std::uint16_t, 3> crdt{};  ///< The delays before a retry, in 100 ms.
};

struct LbaFormat {
  std::uint32_t block_size = 0;     ///< Data bytes in a block; 0 if the format is not available.
  std::uint16_t metadata_size = 0;  ///< Metadata bytes in a block.
  std::uint8_t rp = 0;
};

/// From CNS 00h or 11h. NSZE is 0 on the page of zeros that stands for "no such namespace here".
struct IdentifyNamespace {
  std::uint64_t nsze = 0;
  std::uint64_t ncap = 0;
  std::uint64_t nuse = 0;
  std::uint8_t nsfeat = 0;
  std::uint8_t dps = 0;
  std::uint8_t nmic = 0;
  std::uint8_t dlfeat = 0;
  std::uint8_t nsattr = 0;
  std::string nguid;  ///< In hex; empty if all zero.
  std::string eui64;  ///< In hex; empty if all zero.
  std::vector<LbaFormat> formats;
  std::uint8_t format_index = 0;  ///< From FLBAS; always an index into `formats`.
  bool interleaved = false;       ///< From FLBAS: metadata follows each block in the data buffer.

  const LbaFormat& format() const { return formats.at(format_index); }
};

/// From CNS 03h. Identifiers are in hex, and empty if absent or all zero.
struct NamespaceDescriptors {
  std::string eui64;
  std::string nguid;
  std::string uuid;
  std::uint8_t csi = 0;
  bool has_csi = false;
};

/// From CNS 05h.
struct IdentifyNvmNamespace {
  std::vector<std::uint32_t> elbaf;  ///< One for each of the 64 possible formats.
  std::uint32_t tlbaag = 0;          ///< Allocation granularity in blocks; 0 if unreported.
};

/// From CNS 06h.
struct IdentifyNvmController {
  std::uint8_t wzsl = 0;
  bool ralbas = false;  ///< Get LBA Status has Action Type 02h.
};

NVMEEXT_API IdentifyController parse_identify_controller(std::span<const std::uint8_t> page);
NVMEEXT_API IdentifyNamespace parse_identify_namespace(std::span<const std::uint8_t> page);
NVMEEXT_API NamespaceDescriptors parse_namespace_descriptors(std::span<const std::uint8_t> page);
NVMEEXT_API IdentifyNvmNamespace parse_identify_nvm_namespace(std::span<const std::uint8_t> page);
NVMEEXT_API IdentifyNvmController parse_identify_nvm_controller(std::span<const std::uint8_t> page);

/// Every field of a page, as the JSON document that the command line prints for it.
NVMEEXT_API std::string identify_json(Cns cns, std::span<const std::uint8_t> page);

}  // namespace nvmeext
