#include "endpoint/block_volume.hpp"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include "base/fail.hpp"
#include "device/linux_transport.hpp"
#include "device/nodes.hpp"
#include "endpoint/direct_io.hpp"
#include "endpoint/namespace_io.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

[[noreturn]] void refuse_protected(const std::string& name) {
  fail(ErrorKind::refused, "{} is write-protected", name);
}

File open_node(const std::string& path, const std::string& name, Access access) {
  const int flags = access == Access::read ? O_RDONLY : (access == Access::plan ? O_RDONLY : O_RDWR) | O_EXCL;
  const File node = File::try_open(path, flags);
  if (!node && errno == EBUSY) {
    fail(ErrorKind::refused, "{} is in use: it or a partition of it is mounted, or held by another program",
         name);
  }
  if (!node && errno == EROFS) {
    refuse_protected(name);
  }
  if (!node) {
    fail_errno(errno, "cannot open {}", path);
  }
  return File::duplicate(node.fd(), name);
}

class BlockVolume : public Volume {
 public:
  BlockVolume(const std::string& path, const std::string& name, Access access, Monitor& monitor)
      : monitor_(monitor),
        node_(open_node(path, name, access)),
        directory_(sysfs::device_directory(node_.status())) {
    describe_device(access);
    if (is_nvme_node(node_.status())) {
      describe_namespace();
    }
    if (size() == 0) {
      fail(ErrorKind::unsupported,
           "{} has a size of 0: it has no medium, or a format that Linux cannot handle", name);
    }
    for_each_view([](const File& view) { view.write_back(); });
  }

  RangeStreamPtr map() override { return nvme_ ? nvme_->map() : Source::map(); }

  bool zero(ZeroMethod method, Range range) override {
    if (nvme_ && may_pass_through_ && !(method == ZeroMethod::deallocate && zeroed_by_quirk_)) {
      try {
        return nvme_->zero(method, range);
      } catch (const Error& error) {
        if (error.errno_value() != EACCES || traits_.ring_fd < 0) {
          throw;
        }
        may_pass_through_ = false;
      }
    }
    return node_.fallocate(method == ZeroMethod::deallocate ? FALLOC_FL_PUNCH_HOLE : FALLOC_FL_ZERO_RANGE,
                           range);
  }

  void flush(std::uint64_t /*size_bytes*/) override {
    if (traits_.ring_fd < 0) {
      nvme_->flush();
    } else {
      flush_direct(node_);
    }
  }

  void commit() override {
    for_each_view([](const File& view) {
      if (ioctl(view.fd(), BLKFLSBUF) != 0) {
        posix_fadvise(view.fd(), 0, 0, POSIX_FADV_DONTNEED);
      }
    });
    // EINVAL: a device that cannot have partitions.
    if (whole_disk(directory_) == directory_ && ioctl(node_.fd(), BLKRRPART) != 0 && errno != EINVAL) {
      monitor_.warn(
          system_failure(errno, fmt::format("Linux did not read the new partition table of {}", name()))
              .what());
    }
  }

 private:
  void describe_device(Access access) {
    std::uint64_t size_bytes = 0;
    int block_size = 0;
    int read_only = 0;
    if (ioctl(node_.fd(), BLKGETSIZE64, &size_bytes) != 0 || ioctl(node_.fd(), BLKSSZGET, &block_size) != 0 ||
        ioctl(node_.fd(), BLKROGET, &read_only) != 0) {
      fail_errno(errno, "cannot examine {}", node_.name());
    }
    const std::string disk = whole_disk(directory_);
    if (sysfs::read_text(disk + "/queue/zoned").value_or("none") != "none") {
      fail(ErrorKind::unsupported, "{} is zoned; only plain blocks can be mapped and copied", node_.name());
    }
    if (read_only != 0 && access != Access::read) {
      refuse_protected(node_.name());
    }
    try_direct(node_);
    traits_.info = {.name = node_.name(),

                    .model = sysfs::read_text(disk + "/device/model").value_or(""),
                    .serial = sysfs::read_text(disk + "/device/serial").value_or(""),
                    .size_bytes = size_bytes,
                    .block_size = static_cast<std::uint32_t>(block_size)};
    set_type(traits_.info, disk == directory_ ? EndpointType::block_device : EndpointType::partition);
    traits_.has_block_size = true;
    traits_.alignment = traits_.info.block_size;
    traits_.as_source.map_reason = "a block device that is not NVMe cannot report its allocated blocks";
    traits_.as_source.holes = HoleValue::unknown;
    traits_.ring_fd = node_.fd();
    traits_.footprint = status_footprint(node_.status(), node_.name());
    if (sysfs::read_number(disk + "/queue/write_zeroes_max_bytes").value_or(0) != 0) {
      traits_.as_destination.ladder = {ZeroMethod::write_zeroes};
      if (sysfs::read_number(disk + "/queue/discard_max_hw_bytes").value_or(0) != 0) {
        traits_.as_destination.ladder = {ZeroMethod::deallocate, ZeroMethod::write_zeroes};
      }
    }
    // sysfs has the distance from the start to the first whole unit.
    const std::uint64_t unit =
        std::max<std::uint64_t>(1, sysfs::read_number(disk + "/queue/discard_granularity").value_or(1));
    traits_.as_destination.free_unit_bytes = unit;
    traits_.as_destination.free_skew_bytes =
        unit - sysfs::read_number(directory_ + "/discard_alignment").value_or(0) % unit;
  }

  void describe_namespace() {
    std::shared_ptr<const Namespace> space;
    try {
      auto transport = std::make_shared<LinuxTransport>(File::duplicate(node_.fd(), name()));
      const std::uint32_t nsid = transport->nsid().value_or(0);
      space = std::make_shared<Namespace>(Controller(std::move(transport), name(), nsid), nsid);
    } catch (const Error& error) {
      // Without Identify the blocks can still be read, but metadata would be lost unnoticed.
      const std::string disk = whole_disk(directory_);
      if (error.errno_value() != EACCES ||
          sysfs::read_text(disk + "/integrity/format").value_or("none") != "none") {
        throw;
      }
      traits_.as_source.map_reason = "asking the drive needs CAP_SYS_ADMIN";
      traits_.as_source.eio_is_bad_block = false;
      traits_.as_source.eio_is_vague = true;
      return;
    }
    space->require_plain_blocks();
    const bool whole = traits_.info.type != EndpointType::partition;
    const std::uint64_t start = whole ? 0 : sysfs::read_number(directory_ + "/start").value() * 512;
    const Range part{start, whole ? space->size_bytes() : start + size()};
    // The block layer hides metadata, and reports a hole under DULBE as it does a bad block.
    const bool passthrough = space->metadata.size != 0 || space->dulbe;
    if (!passthrough && (part.size() != size() || space->block_size() != traits_.info.block_size)) {
      fail(ErrorKind::io,
           "Linux has {} at {} bytes in blocks of {}, but the drive says {} in blocks of {}; rescan it first",
           name(), size(), traits_.info.block_size, part.size(), space->block_size());
    }
    nvme_.emplace(space, part, monitor_);
    nvme_->describe(traits_);
    zeroed_by_quirk_ = space->is_zeroed_by_quirk();
    set_type(traits_.info, whole ? EndpointType::nvme_namespace : EndpointType::partition);
    traits_.ring_fd = passthrough ? -1 : node_.fd();
    // NVMe/TCP has a connection for each processor, and what one thread submits all goes down one of them.
    if (sysfs::read_text(controller_directory(space->controller) + "/transport") == "tcp") {
      traits_.largest_ring_bytes = 128 * kib;
    }
  }

  /// A disk and each of its partitions have a page cache of their own.
  template <typename Action>
  void for_each_view(Action action) const {
    action(node_);
    const std::string disk = whole_disk(directory_);
    for (const std::string& other : disk == directory_ ? partitions_of(disk) : std::vector{disk}) {
      if (const File view = File::try_open(sysfs::node_path(other), O_RDONLY)) {
        action(view);
      }
    }
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    traits_.ring_fd < 0 ? nvme_->read(offset, data, metadata) : read_direct(node_, offset, data, data.size());
  }

  void write_aligned(std::uint64_t offset, Bytes data, Bytes metadata) override {
    traits_.ring_fd < 0 ? nvme_->write(offset, data, metadata) : write_direct(node_, offset, data);
  }

  Monitor& monitor_;
  File node_;
  std::string directory_;
  std::optional<NamespaceIo> nvme_;
  bool zeroed_by_quirk_ = false;
  std::atomic<bool> may_pass_through_{true};
};

}  // namespace

std::unique_ptr<Volume> open_block_device(const std::string& path, const std::string& name, Access access,
                                          Monitor& monitor) {
  return std::make_unique<BlockVolume>(path, name, access, monitor);
}

}  // namespace nvmeext
