#include "endpoint/resolve.hpp"

#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <nvmeext/open.hpp>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "device/nodes.hpp"
#include "device/nsid.hpp"
#include "emulator/emulator.hpp"
#include "emulator/settings.hpp"
#include "endpoint/block_volume.hpp"
#include "endpoint/namespace_io.hpp"
#include "endpoint/nbd_volume.hpp"
#include "endpoint/replaced_file.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

bool is_path(const Endpoint& endpoint) {
  return endpoint.name != "-" && !emulator::is_emulator_name(endpoint.name) && !is_nbd_uri(endpoint.name);
}

void check_format(const Endpoint& endpoint, std::size_t known_count) {
  const auto* const end = image_formats.begin() + known_count;
  if (std::find(image_formats.begin(), end, endpoint.format) == end) {
    fail(ErrorKind::usage, "'{}' is not a format that {} can have; choose raw, qcow2, vmdk, vdi, vhdx or vpc",
         endpoint.format, endpoint.name);
  }
  if (!is_path(endpoint)) {
    require_raw(endpoint);
  }
}

void reject_nsid(const Endpoint& endpoint) {
  if (endpoint.nsid) {
    fail(ErrorKind::usage, "{} is not an NVMe device, so it takes no namespace ID", endpoint.name);
  }
}

bool is_in_dev(const std::string& path) {
  const std::string target = final_path(path);
  return target.starts_with("/dev/") && !target.starts_with("/dev/shm/");
}

[[noreturn]] void refuse_missing_node(const std::string& path) {
  throw Error(ErrorKind::refused,
              fmt::format("there is no device {}; 'nvmeext list' shows the NVMe drives", path), ENOENT);
}

void refuse_if_protected(const std::string& path, const struct stat& status) {
  if ((status.st_mode & 0222) == 0 || faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0) {
    fail(ErrorKind::refused, "{} is write-protected", path);
  }
}

/// The block node for any node of a namespace.
std::string block_node(const Endpoint& endpoint, const struct stat& status) {
  if (!is_nvme_node(status)) {
    reject_nsid(endpoint);
    if (!S_ISBLK(status.st_mode)) {
      fail(ErrorKind::usage, "{} is {}, not a disk, a file or a pipe", endpoint.name,
           S_ISDIR(status.st_mode) ? "a directory" : "a character device");
    }
  }
  if (S_ISBLK(status.st_mode) && !endpoint.nsid) {
    return endpoint.name;
  }
  const Controller controller = open_controller(endpoint.name);
  const std::uint32_t nsid = chosen_nsid(controller, endpoint.nsid);
  if (controller.nsid().value_or(nsid) != nsid) {
    fail(ErrorKind::usage, "{} is namespace {}, not {}; name the controller to reach another", endpoint.name,
         *controller.nsid(), nsid);
  }
  if (S_ISBLK(status.st_mode)) {
    return endpoint.name;
  }
  const Namespace space(controller, nsid);
  space.require_plain_blocks();
  std::string node = space.directory.empty() ? "" : sysfs::node_path(space.directory);
  if (node.empty()) {
    fail(ErrorKind::refused, "namespace {} of {} has no block device node; 'nvme ns-rescan' may bring it",
         nsid, endpoint.name);
  }
  return node;
}

Footprint emulated_footprint(const Controller& controller, std::uint32_t nsid) {
  return path_footprint(dynamic_cast<const emulator::Emulator&>(controller.transport()).backing_path(nsid));
}

std::unique_ptr<Volume> open_emulated(const Endpoint& endpoint, Access access, Monitor& monitor) {
  const Controller controller = open_controller(endpoint.name);
  const auto space = std::make_shared<const Namespace>(controller, chosen_nsid(controller, endpoint.nsid));
  space->require_plain_blocks();
  Footprint footprint = emulated_footprint(controller, space->nsid);
  footprint.lasting_name = fmt::format("{} {}", controller.identity().sn, space->nsid);
  if (access != Access::read) {
    refuse_if_in_use(footprint, endpoint.name);
  }
  const std::string metadata_path = footprint.file_path + ".meta";
  auto volume = open_passthrough(space, std::move(footprint), monitor);
  if (space->metadata.size != 0) {
    volume->add_part(path_footprint(metadata_path));
  }
  return volume;
}

std::unique_ptr<Volume> open_any(const Endpoint& endpoint, Access access, Monitor& monitor,
                                 std::uint64_t finest_bytes) {
  if (is_image(endpoint)) {
    check_format(endpoint, access == Access::read ? image_formats.size() : creatable_image_formats);
  }
  if (emulator::is_emulator_name(endpoint.name)) {
    return open_emulated(endpoint, access, monitor);
  }
  if (is_nbd_uri(endpoint.name)) {
    reject_nsid(endpoint);
    return open_nbd(endpoint.name, access, monitor);
  }
  const auto status = path_status(endpoint.name);
  if (!status && is_in_dev(endpoint.name)) {
    refuse_missing_node(endpoint.name);
  }
  if (!status) {
    fail_errno(ENOENT, "cannot open {}", endpoint.name);
  }
  if (S_ISREG(status->st_mode)) {
    reject_nsid(endpoint);
    if (access != Access::read) {
      check_file_destination(endpoint.name);
    }
    return is_image(endpoint) ? open_image(endpoint.name, endpoint.format, access, monitor)
                              : open_file(endpoint.name, access, finest_bytes);
  }
  const std::string node = block_node(endpoint, *status);
  if (is_image(endpoint) && access != Access::read) {
    fail(ErrorKind::usage, "the format {} is written to files only, and {} is a device", endpoint.format,
         endpoint.name);
  }
  if (access != Access::read) {
    refuse_if_in_use(path_footprint(node), endpoint.name);
  }
  return is_image(endpoint) ? open_image(node, endpoint.format, access, monitor)
                            : open_block_device(node, endpoint.name, access, monitor);
}

}  // namespace

void require_raw(const Endpoint& endpoint) {
  if (is_image(endpoint)) {
    fail(ErrorKind::usage, "the format {} needs a file, and {} is not one", endpoint.format, endpoint.name);
  }
}

bool is_stream(const Endpoint& endpoint) {
  const auto status = is_path(endpoint) ? path_status(endpoint.name) : std::nullopt;
  const bool null_device = status && S_ISCHR(status->st_mode) && status->st_rdev == makedev(1, 3);
  const bool standard =
      endpoint.name == "-" || endpoint.name == "/dev/stdin" || endpoint.name == "/dev/stdout";
  return standard || null_device || (status && S_ISFIFO(status->st_mode));
}

File open_stream(const Endpoint& endpoint, Access access) {
  reject_nsid(endpoint);
  const bool reading = access == Access::read;
  if (endpoint.name == (reading ? "/dev/stdout" : "/dev/stdin")) {
    fail(ErrorKind::usage, "{} cannot be the {}", endpoint.name, reading ? "source" : "destination");
  }
  const bool standard = endpoint.name == "-" || endpoint.name == (reading ? "/dev/stdin" : "/dev/stdout");
  File file = standard ? File::duplicate(reading ? STDIN_FILENO : STDOUT_FILENO,
                                         reading ? "standard input" : "standard output")
                       : File::open(endpoint.name, reading ? O_RDONLY : O_WRONLY);
  if (isatty(file.fd()) == 1) {
    fail(ErrorKind::refused, "{} is a terminal, and the data is binary; redirect it to a file or a pipe",
         file.name());
  }
  if (!reading && S_ISBLK(file.status().st_mode)) {
    fail(ErrorKind::refused, "{} is a block device; name it as the destination, so that it can be checked",
         file.name());
  }
  return file;
}

std::unique_ptr<Volume> open_volume(const Endpoint& endpoint, Access access, Monitor& monitor,
                                    std::uint64_t finest_bytes) {
  auto volume = open_any(endpoint, access, monitor, finest_bytes);
  if (const auto& space = volume->traits().nvme.space;
      access != Access::read && space && space->write_protected()) {
    fail(ErrorKind::refused, "{} is write-protected", endpoint.name);
  }
  return volume;
}

bool is_file(const Endpoint& endpoint) {
  if (!is_path(endpoint) || is_stream(endpoint)) {
    return false;
  }
  const auto status = path_status(endpoint.name);
  return !status || S_ISREG(status->st_mode);
}

void check_file_destination(const std::string& path) {
  const auto status = path_status(path);
  if (is_in_dev(path) && status) {
    fail(ErrorKind::refused,
         "{} is a regular file, not a device; something wrote there while the device was missing", path);
  }
  if (is_in_dev(path)) {
    refuse_missing_node(path);
  }
  if (status && !S_ISREG(status->st_mode)) {
    fail(ErrorKind::usage, "{} is not a regular file", path);
  }
  if (path.ends_with('/') || (!status && path.find("://") != std::string::npos)) {
    fail(ErrorKind::usage, "{} is neither a file's name nor an NBD URI", path);
  }
  if (status) {
    refuse_if_protected(path, *status);
    refuse_if_in_use(status_footprint(*status, path), path);
  }
}

std::unique_ptr<Volume> create_volume(const Endpoint& endpoint, const Building& building, Monitor& monitor) {
  reject_nsid(endpoint);
  check_file_destination(endpoint.name);
  if (const auto status = path_status(endpoint.name); status && status->st_nlink > 1) {
    monitor.warn(fmt::format("{} has other hard links, which keep the old content", endpoint.name));
  }
  if (!is_image(endpoint)) {
    return create_file(endpoint.name, building);
  }
  check_format(endpoint, creatable_image_formats);
  return create_image(endpoint.name, endpoint.format, building.lasting, monitor);
}

}  // namespace nvmeext
