#pragma once

#include <memory>

#include "base/wording.hpp"
#include "options/request.hpp"

namespace nvmeext {

/// Names options in the language of the request, and offers only those that its operation has and the rules
/// allow. Beside the keys of the option table it knows "source_format" and "source_parent", for the members
/// of the source's Endpoint.
std::shared_ptr<const Wording> wording_for(const Request& request);

}  // namespace nvmeext
