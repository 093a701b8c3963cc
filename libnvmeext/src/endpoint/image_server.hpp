#pragma once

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
  /// Once the handshake is done. qemu-nbd loses a SIGTERM that comes while it starts, so until then it is
  /// killed instead; from then on it may have writes to finish.
  void note_serving() { process_.end_gently(); }
  /// After disconnecting: waits until it has closed the image, and fails if it could not.
  void finish() { process_.finish(); }

 private:
  class SocketName;
  ImageServer(const SocketName& name, const std::string& path, const std::string& options, bool writable,
              Monitor& monitor);

  File connection_;
  Process process_;
};

}  // namespace nvmeext
