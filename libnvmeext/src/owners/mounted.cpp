#include "owners/mounted.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/fsmap.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <set>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "base/zero.hpp"
#include "host/mount_points.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

using formats::OwnerKind;

/// Claims free space and metadata. The kernel does not say which file has the rest.
void claim_by_fsmap(const File& top, dev_t device, formats::Claims& claims) {
  constexpr std::uint32_t batch = 256;
  const Buffer buffer(fsmap_sizeof(batch));
  auto* head = reinterpret_cast<fsmap_head*>(buffer.bytes().data());
  for (const Range range : claims.unclaimed()) {
    fill(buffer.bytes(), 0);
    head->fmh_count = batch;
    head->fmh_keys[0].fmr_device = static_cast<std::uint32_t>(device);
    // The keys count in blocks of the file system, which have 64 KiB at most.
    head->fmh_keys[0].fmr_physical = round_down(range.begin, 64 * kib);
    head->fmh_keys[1] = {static_cast<std::uint32_t>(device), UINT32_MAX, round_up(range.end, 64 * kib),
                         UINT64_MAX, UINT64_MAX};
    while (ioctl(top.fd(), FS_IOC_GETFSMAP, head) == 0 && head->fmh_entries != 0) {
      const std::span<const fsmap> records(head->fmh_recs, head->fmh_entries);
      for (const fsmap& record : records) {
        if ((record.fmr_flags & FMR_OF_SPECIAL_OWNER) != 0 && record.fmr_owner != FMR_OWN_UNKNOWN) {
          claims.add({intersection(range, {record.fmr_physical, record.fmr_physical + record.fmr_length}),
                      record.fmr_owner == FMR_OWN_FREE ? OwnerKind::free : OwnerKind::metadata});
        }
      }
      if ((records.back().fmr_flags & FMR_OF_LAST) != 0) {
        break;
      }
      fsmap_advance(head);
    }
  }
}

/// Asks every file of a mount where it lies. It reads no file's content.
class FileWalk {
 public:
  FileWalk(formats::Claims& claims, Monitor& monitor) : claims_(claims), monitor_(monitor) {}

  void run(const Mount& mount, const File& top) {
    device_ = top.status().st_dev;
    root_ = mount.root == "/" ? "" : mount.root;
    pending_ = {""};
    while (!pending_.empty()) {
      const std::string path = std::move(pending_.back());
      pending_.pop_back();
      visit_directory(top.fd(), path);
    }
  }

  bool missed_files() const { return missed_; }

 private:
  static constexpr int open_flags = O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
  static constexpr std::uint32_t batch = 256;

  void visit_directory(int top, const std::string& path) {
    const int fd = openat(top, ('.' + path).c_str(), open_flags | O_DIRECTORY);
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(fd >= 0 ? fdopendir(fd) : nullptr, closedir);
    struct stat status {};
    if (!listing || fstat(fd, &status) != 0) {
      missed_ = true;
      return;
    }
    claim_extents(fd, {.kind = OwnerKind::directory,
                       .path = (root_ + path).empty() ? "/" : root_ + path,
                       .inode = status.st_ino});
    while (const dirent* entry = readdir(listing.get())) {
      monitor_.tick();
      const std::string name = entry->d_name;
      if (name == "." || name == ".." ||
          fstatat(fd, entry->d_name, &status, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT) != 0 ||
          status.st_dev != device_) {
        continue;
      }
      if (S_ISDIR(status.st_mode) && seen_.insert(status.st_ino).second) {
        pending_.push_back(fmt::format("{}/{}", path, name));
      } else if (S_ISREG(status.st_mode) && status.st_blocks != 0) {
        visit_file(fd, name,
                   {.kind = OwnerKind::file,
                    .path = fmt::format("{}{}/{}", root_, path, name),
                    .inode = status.st_ino});
      }
    }
  }

  void visit_file(int directory, const std::string& name, formats::Claim claim) {
    const int fd = openat(directory, name.c_str(), open_flags);
    missed_ = fd < 0 || !claim_extents(fd, std::move(claim)) || missed_;
    if (fd >= 0) {
      close(fd);
    }
  }

  bool claim_extents(int fd, formats::Claim claim) {
    auto* map = reinterpret_cast<fiemap*>(buffer_.bytes().data());
    for (std::uint64_t start = 0;;) {
      fill(buffer_.bytes().first(sizeof(fiemap)), 0);
      map->fm_start = start;
      map->fm_length = FIEMAP_MAX_OFFSET - start;
      map->fm_extent_count = batch;
      if (ioctl(fd, FS_IOC_FIEMAP, map) != 0) {
        return false;
      }
      for (const fiemap_extent& extent :
           std::span<const fiemap_extent>(map->fm_extents, map->fm_mapped_extents)) {
        if ((extent.fe_flags & FIEMAP_EXTENT_UNKNOWN) == 0) {
          claim.range = {extent.fe_physical, extent.fe_physical + extent.fe_length};
          claim.file_offset = extent.fe_logical;
          claims_.add(claim);
        }
        start = extent.fe_logical + extent.fe_length;
      }
      if (map->fm_mapped_extents < batch) {
        return true;
      }
    }
  }

  formats::Claims& claims_;
  Monitor& monitor_;
  Buffer buffer_{sizeof(fiemap) + batch * sizeof(fiemap_extent)};
  dev_t device_ = 0;
  std::string root_;
  std::vector<std::string> pending_;
  std::set<ino_t> seen_;
  bool missed_ = false;
};

}  // namespace

std::optional<Mount> best_mount(const std::string& directory) {
  std::optional<Mount> best;
  for (const Mount& mount : directory.empty() ? std::vector<Mount>() : mounts_of_device(directory)) {
    // A later mount may hide this one.
    const auto visible = mount_holding(mount.point);
    if (visible && visible->device == mount.device && (!best || mount.root.size() < best->root.size())) {
      best = mount;
    }
  }
  return best;
}

bool can_ask_kernel(const Mount& mount) {
  return mount.type == "ext2" || mount.type == "ext3" || mount.type == "ext4" || mount.type == "xfs" ||
         mount.type == "btrfs";
}

std::string find_mounted_owners(const Mount& mount, const std::string& directory, formats::Claims& claims,
                                Monitor& monitor) {
  try {
    const File top = File::open(mount.point, O_RDONLY | O_DIRECTORY);
    if (mount.type == "btrfs") {
      find_btrfs_owners(top, File::open(sysfs::node_path(directory), O_RDONLY), claims, monitor);
      return "no file was found there; 'btrfs scrub' logs the paths of damaged files";
    }
    FileWalk walk(claims, monitor);
    walk.run(mount, top);
    claim_by_fsmap(top, top.status().st_dev, claims);
    return walk.missed_files() ? "some files could not be opened; scan as root, or unmount the file system"
           : mount.type == "xfs"
               ? "no file was found there: it is a directory, metadata, a deleted file, or hidden by another mount"
               : "no file was found there; unmount the file system, and scan again";
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) {
      throw;
    }
    return error.what();
  }
}

}  // namespace nvmeext
