#pragma once

#include <string>
#include <string_view>

namespace nvmeext {

/// Text as editors and shells on any system save it, made plain: UTF-16 becomes ASCII (with '?' for the
/// rest), a byte order mark goes, every line ends in LF, and a no-break space becomes a space.
std::string decode_text(std::string_view raw);

}  // namespace nvmeext
