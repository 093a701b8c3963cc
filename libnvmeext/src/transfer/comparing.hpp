#pragma once

#include "copy/digests.hpp"
#include "transfer/reading.hpp"

namespace nvmeext {

/// Reads both sides. With `exact_holes` what the source's map leaves out must be zeros on the destination;
/// without, it may also be what the source has there.
void compare_sides(Reading& reading, Source& destination, bool use_its_map, bool exact_holes,
                   Monitor& monitor, Differences& found);

/// Reads these ranges of the destination alone, and compares them with digests of a source of `size_bytes`.
void compare_with_digests(const Digests& digests, std::uint64_t size_bytes, Source& destination,
                          RangeStreamPtr ranges, const Layout& layout, const Tuning& tuning, Monitor& monitor,
                          Differences& found);

// What each of the two compares, for a report.
std::string scope_of_sides(const Reading& reading, bool exact_holes);
std::string scope_of_digests(const Reading& reading, const Digests& digests, bool lost_blocks);

}  // namespace nvmeext
