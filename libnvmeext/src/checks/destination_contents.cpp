#include "checks/destination_contents.hpp"

#include <fcntl.h>

#include "base/file.hpp"
#include "copy/survey.hpp"
#include "endpoint/namespace_io.hpp"

namespace nvmeext {
namespace {

std::vector<Holding> contents_of_replaced_file(const std::string& path) {
  const File file = File::open(path, O_RDONLY | O_NONBLOCK);
  return list_holdings(
      {.name = path,
       .size_bytes = static_cast<std::uint64_t>(file.status().st_size),
       .fd = file.fd(),
       .read = [&](std::uint64_t offset, MutableBytes data) { file.read_at(offset, data); }});
}

}  // namespace

std::vector<Holding> destination_contents(Source& destination, Monitor& monitor) {
  const Traits& traits = destination.traits();
  if (!traits.as_destination.holds_data) {
    return {};
  }
  try {
    if (traits.as_destination.starts_zero) {
      return contents_of_replaced_file(destination.name());
    }
    DiskView view = view_of(destination, monitor);
    // libblkid would fill the page cache, which does not see the zeroing that goes by passthrough.
    view.fd = traits.nvme.space ? -1 : view.fd;
    // Old blocks need not match their protection information, and each failed check counts as a media error.
    if (traits.nvme.space && traits.metadata.pi_type() != 0) {
      const std::uint64_t start = traits.first_lba * traits.info.block_size;
      view.read = [io = std::make_shared<NamespaceIo>(traits.nvme.space,
                                                      Range{start, start + destination.size()}, monitor)](
                      std::uint64_t offset, MutableBytes data) { io->peek(offset, data); };
    }
    return list_holdings(view);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    return {};
  }
}

}  // namespace nvmeext
