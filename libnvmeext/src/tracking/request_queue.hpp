#pragma once

#include <fmt/core.h>

#include <string>
#include <vector>

#include "base/text.hpp"
#include "host/footprint.hpp"

namespace nvmeext {

enum class Driver { nvme, scsi, other };

/// A disk, or a path to one, that completes the requests for a part of a source.
struct RequestQueue {
  std::string directory;
  std::uint32_t number = 0;  ///< As the kernel has it inside. 0 for a path whose number is hidden.
  Place place;
  bool joins_discards = false;
  Driver driver = Driver::other;
  std::uint64_t counted_sectors = 0;  ///< By the disk's statistics, at the last loss.
  std::uint64_t traced_sectors = 0;
};

/// A trace filter for the events whose field has one of these values.
template <typename Numbers>
std::string field_is_any_of(const char* field, const Numbers& numbers) {
  std::vector<std::string> tests;
  tests.reserve(numbers.size());
  for (const auto number : numbers) {
    tests.push_back(fmt::format("{} == {}", field, number));
  }
  return '(' + join(tests, " || ") + ')';
}

}  // namespace nvmeext
