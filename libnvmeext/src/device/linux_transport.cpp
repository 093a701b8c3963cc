#include "device/linux_transport.hpp"

#include <fcntl.h>
#include <libnvme.h>
#include <sys/ioctl.h>

#include "base/fail.hpp"
#include "device/nodes.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

std::uintptr_t address(MutableBytes bytes) {
  return bytes.empty() ? 0 : reinterpret_cast<std::uintptr_t>(bytes.data());
}

/// On Linux 6.12, reading metadata into a page that was never written corrupts memory: it is not faulted in
/// for writing, so the drive fills the page of zeros that all processes share.
void make_pages_private(MutableBytes bytes) {
  for (std::size_t at = 0; !bytes.empty() && at < bytes.size() + 4095; at += 4096) {
    volatile std::uint8_t* byte = &bytes[std::min(at, bytes.size() - 1)];
    *byte = *byte;
  }
}

[[noreturn]] void fail_submission(int cause, const Command& command, const std::string& node) {
  const std::string what = fmt::format("cannot send {} to {}", command.name, node);
  if (cause == EACCES || cause == EPERM) {
    throw Error(ErrorKind::io, what + ": it needs CAP_SYS_ADMIN; run as root, for example with sudo", cause);
  }
  if (cause == EINTR) {
    throw Error(ErrorKind::io,
                fmt::format("{} on {} timed out or was cancelled, and its outcome is unknown; look at the "
                            "drive's state before you repeat it",
                            command.name, node),
                cause);
  }
  throw system_failure(cause, cause == EAGAIN ? what + ", to which there is no path" : what);
}

/// A controller's node cannot be opened while it resets or reconnects.
File open_when_live(const std::string& path, const struct stat& status) {
  Retries retries({}, [&] { return link_state(whole_disk(sysfs::device_directory(status))); });
  for (;;) {
    try {
      return File::open(path, O_RDONLY);
    } catch (const Error& error) {
      if (!retries.wait_after(error)) {
        throw;
      }
    }
  }
}

}  // namespace

LinuxTransport::LinuxTransport(File node)
    : node_(std::move(node)), sysfs_directory_(whole_disk(sysfs::device_directory(node_.status()))) {}

Completion LinuxTransport::submit(const Command& command, MutableBytes data, MutableBytes metadata) {
  make_pages_private(metadata);
  nvme_passthru_cmd raw{};
  raw.opcode = command.opcode;
  raw.nsid = command.nsid;
  raw.metadata = address(metadata);
  raw.addr = address(data);
  raw.metadata_len = static_cast<std::uint32_t>(metadata.size());
  raw.data_len = static_cast<std::uint32_t>(data.size());
  raw.cdw3 = command.cdw3;
  raw.cdw10 = command.cdw10;
  raw.cdw11 = command.cdw11;
  raw.cdw12 = command.cdw12;
  raw.cdw13 = command.cdw13;
  raw.cdw14 = command.cdw14;
  raw.cdw15 = command.cdw15;
  raw.timeout_ms = command.timeout_ms;
  __u32 dw0 = 0;
  const int result = command.queue == Queue::admin ? nvme_submit_admin_passthru(node_.fd(), &raw, &dw0)
                                                   : nvme_submit_io_passthru(node_.fd(), &raw, &dw0);
  if (result < 0) {
    fail_submission(errno, command, node_.name());
  }
  return {Status{static_cast<std::uint16_t>(result)}, dw0};
}

std::optional<std::uint32_t> LinuxTransport::nsid() const {
  // The NSID comes back as the result, so only -1 is a failure.
  const int result = ioctl(node_.fd(), NVME_IOCTL_ID);
  return result == -1 ? std::nullopt : std::optional(static_cast<std::uint32_t>(result));
}

Controller open_linux_controller(const std::string& path) {
  const auto status = path_status(path);
  if (!status) {
    fail_errno(ENOENT, "cannot open {}", path);
  }
  if (S_ISREG(status->st_mode)) {
    fail(ErrorKind::unsupported, "{0} is a file, not an NVMe device; emu:{0} emulates a drive on it", path);
  }
  if (!S_ISBLK(status->st_mode) && !S_ISCHR(status->st_mode)) {
    fail(ErrorKind::unsupported, "{} is {}, not a device; 'nvmeext list' shows the NVMe drives", path,
         S_ISDIR(status->st_mode) ? "a directory" : "a pipe or a socket");
  }
  if (!is_nvme_node(*status)) {
    fail(ErrorKind::unsupported,
         "{} is not an NVMe device to Linux, so NVMe commands cannot reach it. A drive in a USB case or "
         "behind a RAID adapter shows as SCSI; map and clone still work on it, by scanning",
         path);
  }
  auto transport = std::make_shared<LinuxTransport>(open_when_live(path, *status));
  const auto nsid = transport->nsid();
  return {std::move(transport), path, nsid};
}

const LinuxTransport* linux_transport(const Controller& controller) {
  return dynamic_cast<const LinuxTransport*>(&controller.transport());
}

}  // namespace nvmeext
