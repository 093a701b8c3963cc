// Checks of an NSID that fail with a sentence, where the drive would answer with a page of zeros.
#pragma once

#include <nvmeext/device/namespaces.hpp>

namespace nvmeext {

void require_active(const Controller& controller, std::uint32_t nsid);
void require_allocated(const Controller& controller, std::uint32_t nsid);

/// Identify Namespace of an active namespace.
IdentifyNamespace identify_active(const Controller& controller, std::uint32_t nsid);

}  // namespace nvmeext
