#include <nvmeext/base/version.hpp>

namespace nvmeext {

const char* version() noexcept { return NVMEEXT_VERSION; }

}  // namespace nvmeext
