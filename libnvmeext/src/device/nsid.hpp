// Checks of an NSID that fail with a sentence, where the drive would answer with a page of zeros.
#pragma once

#include <nvmeext/device/namespaces.hpp>

namespace nvmeext {

/// `nsid` if given, otherwise that of the node that was opened.
std::uint32_t chosen_nsid(const Controller& controller, std::optional<std::uint32_t> nsid);

void require_active(const Controller& controller, std::uint32_t nsid);
void require_allocated(const Controller& controller, std::uint32_t nsid);

/// Controller::identify(), with those checks for a page that describes one namespace.
std::vector<std::uint8_t> checked_identify(const Controller& controller, Cns cns, std::uint32_t nsid,
                                           std::uint16_t cntid = 0);

/// Identify Namespace of an active namespace.
IdentifyNamespace identify_active(const Controller& controller, std::uint32_t nsid);

}  // namespace nvmeext
