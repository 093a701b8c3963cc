// Summaries of the host's drives. They are JSON documents, the same as the command line's, because they grow
// with every kind of drive.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <nvmeext/copy/endpoint.hpp>
#include <nvmeext/device/management.hpp>

namespace nvmeext {

/// What `nvmeext list --json` prints.
NVMEEXT_API std::string list_drives_json();

/// What `nvmeext info --json` prints. With no NSID, the namespace is that of the node, if any.
NVMEEXT_API std::string describe_drive_json(const Controller& controller,
                                            std::optional<std::uint32_t> nsid = {});

/// Fills in what `request` leaves open, so that a clone of this source fits the namespace. The protection
/// type is taken only along with the metadata size.
NVMEEXT_API NamespaceRequest namespace_like(const Endpoint& source, NamespaceRequest request = {});

}  // namespace nvmeext
