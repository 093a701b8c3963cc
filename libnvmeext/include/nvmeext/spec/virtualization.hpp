// Virtualization Management, and the Identify pages CNS 14h and 15h.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

enum class VirtualizationAction : std::uint8_t {
  primary_allocation = 1,  ///< Takes effect at the next reset other than a Controller Reset.
  offline = 7,
  assign = 8,
  online = 9,
};

enum class ResourceType : std::uint8_t { queues = 0, interrupts = 1 };

/// The count that was granted comes back in bits 15:0 of DW0.
NVMEEXT_API Command virtualization_command(VirtualizationAction action, std::uint16_t cntlid,
                                           ResourceType type = ResourceType::queues, std::uint32_t count = 0);

struct ResourcePool {
  bool flexible = false;  ///< Whether this type can be assigned at all.
  std::uint32_t total = 0;
  std::uint32_t assigned = 0;  ///< To secondary controllers.
  std::uint16_t primary = 0;   ///< Allocated to the primary controller.
  std::uint16_t most_per_secondary = 0;
  std::uint16_t granularity = 0;

  std::uint32_t free() const {
    return total > std::uint64_t{assigned} + primary ? total - assigned - primary : 0;
  }
};

struct PrimaryCapabilities {
  std::uint16_t cntlid = 0;
  ResourcePool queues;
  ResourcePool interrupts;
};

struct SecondaryController {
  std::uint16_t cntlid = 0;
  bool online = false;
  std::uint16_t vf = 0;  ///< The Virtual Function Number, from 1; 0 if it is no SR-IOV function.
  std::uint16_t queues = 0;
  std::uint16_t interrupts = 0;
};

NVMEEXT_API PrimaryCapabilities parse_primary_capabilities(std::span<const std::uint8_t> page);
NVMEEXT_API std::vector<SecondaryController> parse_secondary_list(std::span<const std::uint8_t> page);

}  // namespace nvmeext
