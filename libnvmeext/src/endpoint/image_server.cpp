#include "endpoint/image_server.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>

#include "base/fail.hpp"

namespace nvmeext {

/// A name for a socket in a folder that only we can enter. A rescue system may have no writable /tmp.
class ImageServer::SocketName {
 public:
  SocketName() {
    for (const char* place : {"/run", "/tmp", "/dev/shm"}) {
      folder_ = fmt::format("{}/nvmeext-XXXXXX", place);
      if (mkdtemp(folder_.data()) != nullptr) {
        return;
      }
    }
    fail_errno(errno, "cannot make a folder for a socket in /run, /tmp or /dev/shm");
  }

  ~SocketName() {
    unlink(path().c_str());
    rmdir(folder_.c_str());
  }

  std::string path() const { return folder_ + "/socket"; }

 private:
  std::string folder_;
};

ImageServer::ImageServer(const std::string& path, const std::string& options, bool writable, Monitor& monitor)
    : ImageServer(SocketName(), path, options, writable, monitor) {}

ImageServer::ImageServer(const SocketName& name, const std::string& path, const std::string& options,
                         bool writable, Monitor& monitor)
    : connection_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), path),
      process_({"qemu-nbd", "--socket=" + name.path(), writable ? "--discard=unmap" : "--read-only",
                "--cache=writeback", "--image-opts", options},
               -1, Process::Ending::killed) {
  sockaddr_un address{AF_UNIX};
  name.path().copy(address.sun_path, sizeof address.sun_path - 1);
  while (connect(connection_.fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    if (process_.has_ended() || (errno != ENOENT && errno != ECONNREFUSED && errno != EINTR)) {
      const int cause = errno;
      if (process_.has_ended()) {
        process_.finish();
      }
      fail_errno(cause, "cannot connect to qemu-nbd for {}", path);
    }
    monitor.tick();
    usleep(2000);
  }
  // It greets us once it has opened the image, and libnbd would wait for that through any signal.
  for (pollfd greeting{connection_.fd(), POLLIN, 0}; poll(&greeting, 1, 100) <= 0;) {
    monitor.tick();
  }
}

}  // namespace nvmeext
