#pragma once

#include "allocation/content_map.hpp"
#include "host/footprint.hpp"

namespace nvmeext {

/// Reads the layers within each LUKS volume of a source at rest through the mapping that this host has open
/// for it, and leaves their free space out. No key is needed, and what is copied is still the ciphertext.
/// `disk` is the source's view.
void leave_out_free_space_in_luks(ContentMap& content, const DiskView& disk, const Footprint& source);

/// Whether any free space is left out of a LUKS volume, at any depth.
bool skips_within_luks(const std::vector<PartitionUse>& layers);

}  // namespace nvmeext
