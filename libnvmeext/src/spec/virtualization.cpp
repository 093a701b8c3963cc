#include <nvmeext/spec/virtualization.hpp>

#include "base/bytes.hpp"
#include "spec/fields.hpp"

namespace nvmeext {
namespace {

ResourcePool parse_pool(Bytes part, bool flexible) {
  return {flexible,
          load_le<std::uint32_t>(part, 0),
          load_le<std::uint32_t>(part, 4),
          load_le<std::uint16_t>(part, 8),
          load_le<std::uint16_t>(part, 12),
          load_le<std::uint16_t>(part, 14)};
}

}  // namespace

Command virtualization_command(VirtualizationAction action, std::uint16_t cntlid, ResourceType type,
                               std::uint32_t count) {
  return {.name = "Virtualization Management",
          .opcode = 0x1c,
          .cdw10 = std::uint32_t{cntlid} << 16U |
                   checked_field("the Resource Type (RT)", static_cast<std::uint32_t>(type), 0, 7) << 8U |
                   checked_field("the Action (ACT)", static_cast<std::uint32_t>(action), 0, 15),
          .cdw11 = checked_field("the Number of Controller Resources (NR)", count, 0, 0xffff)};
}

PrimaryCapabilities parse_primary_capabilities(Bytes page) {
  const auto crt = load_le<std::uint8_t>(page, 4);
  return {load_le<std::uint16_t>(page, 0), parse_pool(slice(page, 32, 16), bit(crt, 0)),
          parse_pool(slice(page, 64, 16), bit(crt, 1))};
}

std::vector<SecondaryController> parse_secondary_list(Bytes page) {
  const std::size_t count = load_le<std::uint8_t>(page, 0);
  if (count > 127) {
    fail(ErrorKind::io, "the secondary controller list claims {} entries, but has room for 127", count);
  }
  std::vector<SecondaryController> list;
  for (std::size_t i = 1; i <= count; ++i) {
    const Bytes entry = slice(page, 32 * i, 32);
    list.push_back({load_le<std::uint16_t>(entry, 0), bit(entry[4], 0), load_le<std::uint16_t>(entry, 8),
                    load_le<std::uint16_t>(entry, 10), load_le<std::uint16_t>(entry, 12)});
  }
  return list;
}

}  // namespace nvmeext
