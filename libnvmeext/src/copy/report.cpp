#include <nvmeext/copy/report.hpp>

#include <array>

#include "base/fail.hpp"
#include "copy/describe.hpp"

namespace nvmeext {
namespace {

constexpr std::array zero_method_names{"none", "deallocate", "write-zeroes", "written"};

std::string difference_message(const Report& report) {
  return fmt::format("{} differs from {} in {} block{} of {} bytes: {}", report.plan.destination.value().name,
                     report.plan.source.name, report.differing_blocks,
                     report.differing_blocks == 1 ? "" : "s", report.plan.source.block_size,
                     describe(report.differences));
}

}  // namespace

const char* to_string(ZeroMethod method) noexcept {
  return zero_method_names[static_cast<std::size_t>(method)];
}

ZeroMethod parse_zero_method(const std::string& name) {
  for (std::size_t i = 1; i < zero_method_names.size(); ++i) {
    if (name == zero_method_names[i]) {
      return static_cast<ZeroMethod>(i);
    }
  }
  fail(ErrorKind::usage, "'{}' is not a way of zeroing; choose deallocate, write-zeroes or written", name);
}

DifferenceError::DifferenceError(const Report& report)
    : Error(ErrorKind::differs, difference_message(report)), report_(std::make_shared<Report>(report)) {}

}  // namespace nvmeext
