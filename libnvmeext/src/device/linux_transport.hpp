#pragma once

#include <optional>
#include <string>

#include <nvmeext/device/controller.hpp>

#include "base/file.hpp"

namespace nvmeext {

/// Passthrough ioctls on a controller, namespace or generic node.
class LinuxTransport : public Transport {
 public:
  explicit LinuxTransport(File node);

  Completion submit(const Command& command, MutableBytes data, MutableBytes metadata) override;

  /// The node's namespace; nothing for a controller's node.
  std::optional<std::uint32_t> nsid() const;
  /// The node's directory in sysfs; for a partition, that of its namespace.
  const std::string& sysfs_directory() const { return sysfs_directory_; }

 private:
  File node_;
  std::string sysfs_directory_;
};

/// Opens an NVMe node, or explains why the path is not one.
Controller open_linux_controller(const std::string& path);

/// The controller's LinuxTransport; null for the emulator and other transports.
const LinuxTransport* linux_transport(const Controller& controller);

}  // namespace nvmeext
