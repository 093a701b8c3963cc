#pragma once

#include <string>

#include "base/file.hpp"

namespace nvmeext {

/// Gives `file` the owner, mode, ACL, extended attributes and flags of the file that it replaces. Where the
/// owner or the ACL cannot be passed on, it stays readable by its owner alone.
void inherit_attributes(const File& file, const std::string& old_path, const struct stat& old);

}  // namespace nvmeext
