#include "allocation/neighbour_views.hpp"

#include <fcntl.h>

#include <memory>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "host/neighbours.hpp"
#include "host/sysfs.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

DiskView view_of_neighbour(const std::string& directory) {
  DiskView view{.name = "/dev/" + base_name(directory)};
  const auto file =
      std::make_shared<File>(File::try_open(sysfs::node_path(directory), O_RDONLY | O_NONBLOCK));
  if (!*file) {
    return view;
  }
  view.size_bytes = sysfs::read_number(directory + "/size").value_or(0) * 512;
  view.sector_size =
      static_cast<std::uint32_t>(sysfs::read_number(directory + "/queue/logical_block_size").value_or(0));
  view.fd = file->fd();
  // The probe of its table comes first, and empties the page cache.
  view.read = [file](std::uint64_t offset, MutableBytes data) {
    if (file->read_at(offset, data) != data.size()) {
      fail(ErrorKind::io, "{} ends before byte {}", file->name(), offset + data.size());
    }
  };
  for (const User& user : find_users(block_footprint(directory))) {
    if (user.writes) {
      view.busy.push_back(user.range);
    }
  }
  return view;
}

}  // namespace

DiskView with_neighbours(DiskView disk) {
  const auto status = path_status(disk.name);
  const std::string directory =
      status && S_ISBLK(status->st_mode) ? sysfs::block_directory(status->st_rdev) : "";
  if (!directory.empty()) {
    disk.neighbours = [directory] {
      std::vector<DiskView> views;
      for (const std::string& neighbour : neighbours_of(directory)) {
        views.push_back(view_of_neighbour(neighbour));
      }
      return views;
    };
  }
  return disk;
}

}  // namespace nvmeext
