// Pages that we ask for of our own accord. Drives log each command that they reject, and monitors report the
// count, so these follow the version and the capability bits.
#pragma once

#include <optional>
#include <vector>

#include <nvmeext/device/controller.hpp>

namespace nvmeext {

/// Whether the drive gives reason to think that it has this page.
bool announces(const Controller& controller, Cns cns);

/// A page that we can do without; nothing if asking for it fails, in whatever way.
std::optional<std::vector<std::uint8_t>> optional_page(const Controller& controller, Cns cns,
                                                       std::uint32_t nsid = 0);
/// The same, but a page that is not announced is not asked for.
std::optional<std::vector<std::uint8_t>> probe(const Controller& controller, Cns cns, std::uint32_t nsid = 0);

}  // namespace nvmeext
