#include "endpoint/image_server.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>

#include "base/fail.hpp"

namespace nvmeext {
namespace {

/// A name for a socket in a folder that only we can enter. A rescue system may have no writable /tmp.
class PrivateSocketName {
 public:
  PrivateSocketName() {
    for (const char* place : {"/run", "/tmp", "/dev/shm"}) {
      folder_ = fmt::format("{}/nvmeext-XXXXXX", place);
      if (mkdtemp(folder_.data()) != nullptr) {
        return;
      }
    }
    fail_errno(errno, "cannot make a folder for a socket in /run, /tmp or /dev/shm");
  }

  ~PrivateSocketName() {
    unlink(path().c_str());
    rmdir(folder_.c_str());
  }

  std::string path() const { return folder_ + "/socket"; }

 private:
  std::string folder_;
};

}  // namespace

ImageServer::ImageServer(const std::string& path, const std::string& options, bool writable, Monitor& monitor)
    : connection_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), path) {
  const PrivateSocketName name;
  process_.emplace(std::vector<std::string>{"qemu-nbd", "--socket=" + name.path(),
                                            writable ? "--discard=unmap" : "--read-only", "--cache=writeback",
                                            "--image-opts", options});
  sockaddr_un address{AF_UNIX};
  name.path().copy(address.sun_path, sizeof address.sun_path - 1);
  while (connect(connection_.fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    if (process_->has_ended() || (errno != ENOENT && errno != ECONNREFUSED && errno != EINTR)) {
      const int cause = errno;
      if (process_->has_ended()) {
        process_->finish();
      }
      fail_errno(cause, "cannot connect to qemu-nbd for {}", path);
    }
    monitor.tick();
    usleep(2000);
  }
}

}  // namespace nvmeext
