#include <nvmeext/spec/lists.hpp>

#include "base/bytes.hpp"
#include "base/fail.hpp"

namespace nvmeext {

std::vector<std::uint32_t> parse_namespace_list(Bytes page) {
  std::vector<std::uint32_t> nsids;
  for (std::size_t i = 0; i < 1024 && load_le<std::uint32_t>(page, 4 * i) != 0; ++i) {
    nsids.push_back(load_le<std::uint32_t>(page, 4 * i));
  }
  return nsids;
}

std::vector<std::uint16_t> parse_controller_list(Bytes page) {
  const std::size_t count = load_le<std::uint16_t>(page, 0);
  if (count > 2047) {
    fail(ErrorKind::io, "the controller list claims {} entries, but has room for 2047", count);
  }
  std::vector<std::uint16_t> cntlids;
  for (std::size_t i = 1; i <= count; ++i) {
    cntlids.push_back(load_le<std::uint16_t>(page, 2 * i));
  }
  return cntlids;
}

}  // namespace nvmeext
