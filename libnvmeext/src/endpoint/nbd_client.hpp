#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "base/file.hpp"

struct nbd_handle;

namespace nvmeext {

/// One NBD connection. Each call blocks its own thread alone, so many threads keep many requests in flight.
class NbdClient {
 public:
  /// Uses `connection` if it is open, and otherwise takes `name` for a URI.
  NbdClient(std::string name, File connection);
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

  std::string name_;
  std::unique_ptr<nbd_handle, void (*)(nbd_handle*)> handle_;
  Export export_;
  File wake_;
  std::atomic<bool> closing_{false};
  std::thread pump_;
};

}  // namespace nvmeext
