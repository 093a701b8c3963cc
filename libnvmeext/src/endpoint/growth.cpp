#include "endpoint/growth.hpp"

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <nvmeext/spec/identify.hpp>

namespace nvmeext {
namespace {

std::uint64_t present_size(const Traits& source) {
  // Linux learns of a namespace's new size only from a notice, which not every drive sends.
  if (const auto& space = source.nvme.space; space && source.info.type == EndpointType::nvme_namespace) {
    try {
      const IdentifyNamespace identity =
          parse_identify_namespace(space->controller.identify(Cns::active_namespace, space->nsid));
      return identity.nsze * space->block_size();
    } catch (const Error&) {
      return 0;
    }
  }
  struct stat status {};
  if (source.ring_fd < 0 || fstat(source.ring_fd, &status) != 0) {
    return 0;
  }
  if (!S_ISBLK(status.st_mode)) {
    return source.info.type == EndpointType::file ? status.st_size : 0;
  }
  std::uint64_t size_bytes = 0;
  return ioctl(source.ring_fd, BLKGETSIZE64, &size_bytes) == 0 ? size_bytes : 0;
}

}  // namespace

std::optional<std::uint64_t> grown_size(const Traits& source) {
  const std::uint64_t now = present_size(source);
  return now > source.info.size_bytes.value_or(UINT64_MAX) ? std::optional(now) : std::nullopt;
}

}  // namespace nvmeext
