#include "allocation/device_view.hpp"

#include <fcntl.h>

#include <memory>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "base/file.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

DiskView view_of_device(const std::string& directory) {
  const std::string node = sysfs::node_path(directory);
  if (node.empty()) {
    fail(ErrorKind::io, "{} has no node in /dev", base_name(directory));
  }
  const auto file = std::make_shared<File>(File::open(node, O_RDONLY | O_DIRECT));
  const std::uint64_t sector_size =
      sysfs::read_number(whole_disk(directory) + "/queue/logical_block_size").value_or(4096);
  return {.name = node,
          .size_bytes = sysfs::read_number(directory + "/size").value_or(0) * 512,
          .sector_size = static_cast<std::uint32_t>(sector_size),
          .read = [file, sector_size](std::uint64_t offset, MutableBytes data) {
            const Range sectors = round_outward({offset, offset + data.size()}, sector_size);
            Buffer buffer(sectors.size());
            if (file->read_at(sectors.begin, buffer.bytes()) != sectors.size()) {
              fail(ErrorKind::io, "{} ends before byte {}", file->name(), sectors.end);
            }
            std::copy_n(buffer.bytes().subspan(offset - sectors.begin).begin(), data.size(), data.begin());
          }};
}

}  // namespace nvmeext
