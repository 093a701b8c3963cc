#include <nvmeext/spec/management.hpp>

#include <algorithm>

#include "base/bytes.hpp"
#include "spec/fields.hpp"

namespace nvmeext {
namespace {

constexpr std::uint32_t data_bytes = 4096;
/// Drives may take minutes over these, and a timeout would reset the controller.
constexpr std::uint32_t timeout_ms = 10 * 60 * 1000;

Command attachment(std::uint32_t nsid, std::uint32_t select) {
  return {.name = "Namespace Attachment",
          .opcode = 0x15,
          .nsid = nsid,
          .cdw10 = select,
          .data_bytes = data_bytes};
}

}  // namespace

Command create_namespace_command() {
  return {.name = "Namespace Management", .opcode = 0x0d, .data_bytes = data_bytes, .timeout_ms = timeout_ms};
}

std::vector<std::uint8_t> create_namespace_data(const NamespaceFields& fields) {
  std::vector<std::uint8_t> data(data_bytes);
  store_le<std::uint64_t>(data, 0, fields.nsze);
  store_le<std::uint64_t>(data, 8, fields.ncap);
  data[26] = fields.flbas;
  data[29] = fields.dps;
  data[30] = fields.nmic;
  store_le<std::uint32_t>(data, 92, fields.anagrpid);
  store_le<std::uint16_t>(data, 100, fields.nvmsetid);
  store_le<std::uint16_t>(data, 102, fields.endgid);
  store_le<std::uint64_t>(data, 384, fields.lbstm);
  return data;
}

Command delete_namespace_command(std::uint32_t nsid) {
  return {.name = "Namespace Management", .opcode = 0x0d, .nsid = nsid, .cdw10 = 1, .timeout_ms = timeout_ms};
}

Command attach_namespace_command(std::uint32_t nsid) { return attachment(nsid, 0); }

Command detach_namespace_command(std::uint32_t nsid) { return attachment(nsid, 1); }

std::vector<std::uint8_t> controller_list_data(std::vector<std::uint16_t> cntlids) {
  std::sort(cntlids.begin(), cntlids.end());
  cntlids.erase(std::unique(cntlids.begin(), cntlids.end()), cntlids.end());
  std::vector<std::uint8_t> data(data_bytes);
  store_le<std::uint16_t>(
      data, 0,
      static_cast<std::uint16_t>(checked_field("the number of controllers", cntlids.size(), 1, 2047)));
  for (std::size_t i = 0; i < cntlids.size(); ++i) {
    store_le<std::uint16_t>(data, 2 + 2 * i, cntlids[i]);
  }
  return data;
}

}  // namespace nvmeext
