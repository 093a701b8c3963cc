// Destinations that can store less than their size: thin-provisioned namespaces, and files.
#pragma once

#include "copy/survey.hpp"

namespace nvmeext {

/// The survey's map, without the holes that it takes in between a file's small extents.
RangeStreamPtr tight_map(const Source& source, const Survey& survey);

/// Whether it lies on a namespace whose capacity (NCAP) is below its size (NSZE).
bool is_thin(const Traits& destination);

/// What becomes of the source's holes where the destination holds something.
enum class HoleFate {
  freed,
  kept_or_filled,  ///< They may take space: nothing can be freed, but what is free may stay so.
  filled,
};

/// Refuses a copy whose data cannot fit, and warns of one that may not. With `may_sample`, it can read the
/// source to see how much of what is mapped holds data.
void check_room(Source& source, const Survey& survey, Volume& destination, HoleFate holes, bool may_sample,
                Monitor& monitor);

/// Whether the old data of a thin namespace can be in the way of this much new data.
bool is_crowded(const Traits& destination, std::optional<std::uint64_t> mapped_bytes);

/// Frees what the destination holds within `size_bytes` and outside `kept`, so that the order of a copy's
/// writes cannot exhaust its capacity. The copy still has to see to its holes. Returns the bytes freed.
std::uint64_t make_room(Volume& destination, RangeStreamPtr kept, std::uint64_t size_bytes,
                        std::uint64_t granule, Monitor& monitor);

}  // namespace nvmeext
