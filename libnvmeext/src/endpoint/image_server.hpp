#pragma once

#include <optional>
#include <string>

#include "base/monitor.hpp"
#include "base/process.hpp"

namespace nvmeext {

/// A qemu-nbd that serves one image to us alone, and ends when we disconnect.
class ImageServer {
 public:
  /// `options` are for --image-opts, and `path` for messages.
  ImageServer(const std::string& path, const std::string& options, bool writable, Monitor& monitor);

  /// The connected socket, for the caller to own.
  File take_connection() { return std::move(connection_); }
  /// After disconnecting: waits until it has closed the image, and fails if it could not.
  void finish() { process_->finish(); }

 private:
  std::optional<Process> process_;
  File connection_;
};

}  // namespace nvmeext
