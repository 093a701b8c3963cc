#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "base/file.hpp"
#include "base/monitor.hpp"

struct nbd_handle;

namespace nvmeext {

/// One NBD connection. Each call blocks its own thread alone, so many threads keep many requests in flight.
class NbdClient {
 public:
  /// Uses `connection` if it is open, and otherwise takes `name` for a URI.
  /// Once `monitor` is ending, a server at a URI that stays silent for a few seconds is cut off.
  NbdClient(std::string name, File connection, Monitor& monitor);
  NbdClient(const NbdClient&) = delete;
  NbdClient& operator=(const NbdClient&) = delete;
  ~NbdClient();

  struct Export {
    std::uint64_t size_bytes = 0;
    std::uint32_t least_request_bytes = 1;
    std::uint32_t most_request_bytes = 0;
    bool read_only = false;
    bool can_zero = false;
    bool can_flush = false;
    bool can_map = false;
  };

  const Export& facts() const { return export_; }

  void read(std::uint64_t offset, MutableBytes data);
  void write(std::uint64_t offset, Bytes data);
  void zero(Range range, bool deallocate);
  void flush();
  /// Adds the ranges that may not read as zeros, and returns how far the server's answer reaches.
  std::uint64_t block_status(Range range, std::vector<Range>& data);

 private:
  class Waiter;
  template <typename Start>
  void await(const char* verb, std::uint64_t offset, Start start);
  void pump();
  bool connect_to_uri();
  int wait_for(Waiter& waiter);

  std::string name_;
  Monitor& monitor_;
  std::unique_ptr<nbd_handle, void (*)(nbd_handle*)> handle_;
  Export export_;
  File wake_;
  File remote_socket_;  ///< Our own descriptor, since libnbd may close its own at any time.
  std::atomic<std::uint64_t> replies_{0};
  std::atomic<bool> closing_{false};
  std::thread pump_;
};

}  // namespace nvmeext
