// Namespace Management and Namespace Attachment.
#pragma once

#include <cstdint>
#include <vector>

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

/// The fields that the host chooses for a new namespace.
struct NamespaceFields {
  std::uint64_t nsze = 0;
  std::uint64_t ncap = 0;
  std::uint8_t flbas = 0;
  std::uint8_t dps = 0;
  std::uint8_t nmic = 0;
  std::uint32_t anagrpid = 0;
  std::uint16_t nvmsetid = 0;
  std::uint16_t endgid = 0;
  std::uint64_t lbstm = 0;
};

/// Its data is create_namespace_data(), and the new NSID comes back in DW0.
NVMEEXT_API Command create_namespace_command();
NVMEEXT_API std::vector<std::uint8_t> create_namespace_data(const NamespaceFields& fields);
NVMEEXT_API Command delete_namespace_command(std::uint32_t nsid);

/// The data of both is controller_list_data().
NVMEEXT_API Command attach_namespace_command(std::uint32_t nsid);
NVMEEXT_API Command detach_namespace_command(std::uint32_t nsid);
/// From 1 to 2,047 controllers, in any order.
NVMEEXT_API std::vector<std::uint8_t> controller_list_data(std::vector<std::uint16_t> cntlids);

}  // namespace nvmeext
