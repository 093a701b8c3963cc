#pragma once

#include <string>
#include <vector>

namespace nvmeext::cli {

/// "; did you mean X?" for the candidate nearest to a mistyped word, or "" if none is near.
std::string suggestion(const std::string& word, const std::vector<std::string>& candidates);

}  // namespace nvmeext::cli
