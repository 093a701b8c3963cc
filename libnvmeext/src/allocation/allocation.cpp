#include <nvmeext/allocation/allocation.hpp>

#include <array>

#include "base/fail.hpp"

namespace nvmeext {
namespace {

constexpr std::array method_names{"auto", "lba-status", "extents", "scan", "filesystem", "map"};

}  // namespace

const char* to_string(AllocationMethod method) noexcept {
  return method_names[static_cast<std::size_t>(method)];
}

AllocationMethod parse_allocation_method(const std::string& name) {
  for (std::size_t i = 0; i < method_names.size(); ++i) {
    if (name == method_names[i]) {
      return static_cast<AllocationMethod>(i);
    }
  }
  fail(ErrorKind::usage,
       "'{}' is not an allocation method; choose auto, lba-status, extents, scan or filesystem", name);
}

}  // namespace nvmeext
