#include "copy/describe.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext {

std::string describe(const EndpointInfo& endpoint) {
  std::vector<std::string> facts;
  if (endpoint.type != EndpointType::nvme_namespace) {
    facts.push_back(endpoint.size_bytes || endpoint.type == EndpointType::stream ? endpoint.kind
                                                                                 : "new " + endpoint.kind);
  }
  if (!endpoint.model.empty()) {
    facts.push_back(endpoint.model);
  }
  if (!endpoint.serial.empty()) {
    facts.push_back("serial " + endpoint.serial);
  }
  if (endpoint.nsid) {
    facts.push_back(fmt::format("namespace {}", *endpoint.nsid));
  }
  if (endpoint.size_bytes) {
    facts.push_back(format_size(*endpoint.size_bytes));
  }
  if (endpoint.nsid || endpoint.type == EndpointType::block_device ||
      endpoint.type == EndpointType::partition) {
    facts.push_back(endpoint.metadata_size == 0 ? fmt::format("{}-byte blocks", endpoint.block_size)
                                                : fmt::format("blocks of {} + {} bytes", endpoint.block_size,
                                                              endpoint.metadata_size));
  }
  return fmt::format("{} ({})", endpoint.name, join(facts, ", "));
}

std::string describe(const std::vector<Extent>& extents) {
  constexpr std::size_t most_named = 8;
  std::vector<std::string> named;
  for (std::size_t i = 0; i < extents.size() && i < most_named; ++i) {
    const auto [slba, blocks] = extents[i];
    named.push_back(blocks == 1 ? std::to_string(slba) : fmt::format("{}-{}", slba, slba + blocks - 1));
  }
  return "LBA " + join(named, ", ") + (extents.size() > most_named ? " and more" : "");
}

std::string describe_unreadable(const Report& report) {
  return fmt::format("these blocks of {} were unreadable, and are zeros in the copy: {}",
                     report.plan.source.name, describe(report.unreadable));
}

std::optional<std::uint64_t> bytes_behind(const Progress& progress) {
  if (progress.phase != std::string_view("standby")) {
    return std::nullopt;
  }
  return progress.total_bytes.value_or(progress.done_bytes) - progress.done_bytes;
}

}  // namespace nvmeext
