#include "host/swap_areas.hpp"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "base/file.hpp"
#include "host/mounts.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

/// Where `wanted` of a file lies on its device. The kernel lets nothing move a file while it is swap.
std::vector<Range> physical_ranges(const File& file, Range wanted) {
  constexpr std::uint32_t most_extents = 512;
  constexpr std::uint32_t plain = FIEMAP_EXTENT_LAST | FIEMAP_EXTENT_UNWRITTEN | FIEMAP_EXTENT_MERGED;
  std::vector<std::uint64_t> memory((sizeof(fiemap) + most_extents * sizeof(fiemap_extent)) / 8);
  auto& request = *reinterpret_cast<fiemap*>(memory.data());
  std::vector<Range> ranges;
  while (!wanted.empty()) {
    request.fm_start = wanted.begin;
    request.fm_length = wanted.size();
    request.fm_extent_count = most_extents;
    if (ioctl(file.fd(), FS_IOC_FIEMAP, &request) != 0 || request.fm_mapped_extents == 0) {
      break;
    }
    for (const fiemap_extent& extent : std::span(&request.fm_extents[0], request.fm_mapped_extents)) {
      const Range part = intersection({extent.fe_logical, extent.fe_logical + extent.fe_length}, wanted);
      if (part.empty() || (extent.fe_flags & ~plain) != 0) {
        return {};
      }
      const std::uint64_t begin = extent.fe_physical + part.begin - extent.fe_logical;
      ranges.push_back({begin, begin + part.size()});
      wanted.begin = part.end;
    }
  }
  return normalized(std::move(ranges));
}

/// Btrfs gives addresses of its own, and XFS may keep a file on its real-time device.
bool gives_device_addresses(const Mount& mount) {
  return (mount.type.starts_with("ext") || mount.type == "xfs") &&
         std::none_of(mount.options.begin(), mount.options.end(),
                      [](const std::string& option) { return option.starts_with("rtdev="); });
}

/// The table of swap has only names, and one that is covered, or is another mount namespace's, may lead to
/// something else here.
bool has_swap_header(const File& file, Range pages) {
  constexpr std::size_t last_page_offset = 1028;
  std::vector<std::uint8_t> header(pages.begin);
  std::uint32_t last_page = 0;
  if (pread(file.fd(), header.data(), header.size(), 0) != static_cast<ssize_t>(header.size())) {
    return false;
  }
  std::memcpy(&last_page, &header[last_page_offset], sizeof last_page);
  return text_of(header).ends_with("SWAPSPACE2") && last_page * pages.begin == pages.size();
}

}  // namespace

std::vector<SwapArea> active_swap_areas() {
  const auto page_bytes = static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
  std::vector<SwapArea> areas;
  for (const Swap& swap : read_swaps()) {
    const Range pages{page_bytes, page_bytes + swap.size_bytes};
    const File file = File::try_open(swap.path, O_RDONLY | O_NONBLOCK | O_NOATIME);
    if (!file || !has_swap_header(file, pages)) {
      continue;
    }
    SwapArea area;
    if (const struct stat status = file.status(); S_ISBLK(status.st_mode)) {
      area = {sysfs::block_directory(status.st_rdev), {pages}};
    } else if (const auto mount = mount_holding(swap.path); mount && gives_device_addresses(*mount)) {
      area = {sysfs::block_directory(status.st_dev), physical_ranges(file, pages), true};
    }
    if (!area.directory.empty() && !area.pages.empty()) {
      areas.push_back(std::move(area));
    }
  }
  return areas;
}

}  // namespace nvmeext
