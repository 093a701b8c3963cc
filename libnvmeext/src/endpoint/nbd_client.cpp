#include "endpoint/nbd_client.hpp"

#if NVMEEXT_HAVE_NBD

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <array>
#include <condition_variable>
#include <mutex>

#include "base/fail.hpp"
#include "base/threads.hpp"
#include "endpoint/libnbd.hpp"

namespace nvmeext {
namespace {

[[noreturn]] void fail_nbd(const std::string& what) {
  const char* text = libnbd().get_error();
  throw Error(ErrorKind::io, fmt::format("{}: {}", what, text != nullptr ? text : "no reason given"),
              libnbd().get_errno());
}

struct StatusReply {
  Range asked;
  std::vector<Range>& data;
};

int take_status(void* context, const char* kind, std::uint64_t offset, std::uint32_t* entries,
                std::size_t count, int* /*error*/) {
  auto& reply = *static_cast<StatusReply*>(context);
  if (std::string_view(kind) != LIBNBD_CONTEXT_BASE_ALLOCATION || offset != reply.asked.begin) {
    return 0;
  }
  for (std::size_t i = 0; i + 1 < count && !reply.asked.empty(); i += 2) {
    const Range range = intersection({reply.asked.begin, reply.asked.begin + entries[i]}, reply.asked);
    // A hole alone promises nothing about what it reads as.
    if ((entries[i + 1] & LIBNBD_STATE_ZERO) == 0) {
      append_merged(reply.data, range);
    }
    reply.asked.begin += range.size();
  }
  return 0;
}

}  // namespace

/// Lets a thread wait until libnbd is done with its request and its buffer.
class NbdClient::Waiter {
 public:
  nbd_completion_callback callback() { return {.callback = complete, .user_data = this, .free = release}; }

  int wait() {
    std::unique_lock lock(mutex_);
    done_.wait(lock, [this] { return released_; });
    return error_;
  }

  bool ends_within(std::chrono::milliseconds time) {
    std::unique_lock lock(mutex_);
    return done_.wait_for(lock, time, [this] { return released_; });
  }

 private:
  static int complete(void* self, int* error) {
    static_cast<Waiter*>(self)->error_ = *error;
    return 1;
  }

  static void release(void* self) {
    auto& waiter = *static_cast<Waiter*>(self);
    const std::lock_guard lock(waiter.mutex_);
    waiter.released_ = true;
    waiter.done_.notify_one();
  }

  std::mutex mutex_;
  std::condition_variable done_;
  bool released_ = false;
  int error_ = ENOTCONN;
};

NbdClient::NbdClient(std::string name, File connection, Monitor& monitor)
    : name_(std::move(name)),
      monitor_(monitor),
      handle_(libnbd().create(), libnbd().close),
      wake_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), name_) {
  nbd_handle* nbd = handle_.get();
  if (nbd == nullptr || !wake_ || libnbd().add_meta_context(nbd, LIBNBD_CONTEXT_BASE_ALLOCATION) != 0 ||
      libnbd().set_uri_allow_local_file(nbd, true) != 0 ||
      !(connection ? libnbd().connect_socket(nbd, connection.release()) == 0 : connect_to_uri())) {
    fail_nbd(fmt::format("cannot connect to {}", name_));
  }
  const std::int64_t size = libnbd().get_size(nbd);
  if (size < 0) {
    fail_nbd(fmt::format("cannot get the size of {}", name_));
  }
  const std::int64_t most = libnbd().get_block_size(nbd, LIBNBD_SIZE_MAXIMUM);
  export_ = {.size_bytes = static_cast<std::uint64_t>(size),
             .least_request_bytes = static_cast<std::uint32_t>(
                 std::max<std::int64_t>(1, libnbd().get_block_size(nbd, LIBNBD_SIZE_MINIMUM))),
             .most_request_bytes =
                 static_cast<std::uint32_t>(most > 0 ? std::min<std::int64_t>(most, 32 * mib) : 32 * mib),
             .read_only = libnbd().is_read_only(nbd) == 1,
             .can_zero = libnbd().can_zero(nbd) == 1,
             .can_flush = libnbd().can_flush(nbd) == 1,
             .can_map = libnbd().can_meta_context(nbd, LIBNBD_CONTEXT_BASE_ALLOCATION) == 1};
  pump_ = start_thread([this] { pump(); });
}

bool NbdClient::connect_to_uri() {
  nbd_handle* nbd = handle_.get();
  if (libnbd().aio_connect_uri(nbd, name_.c_str()) != 0) {
    return false;
  }
  for (const Stopwatch clock; libnbd().aio_is_connecting(nbd) == 1;) {
    if (clock.seconds() > 0.1) {
      monitor_.tick();
    }
    if (libnbd().poll(nbd, 100) < 0 && libnbd().get_errno() != EINTR) {
      return false;
    }
  }
  const int socket = libnbd().aio_get_fd(nbd);
  remote_socket_ = socket >= 0 ? File::duplicate(socket, name_) : File();
  return socket >= 0;
}

NbdClient::~NbdClient() {
  closing_ = true;
  eventfd_write(wake_.fd(), 1);
  pump_.join();
  if (remote_socket_ && monitor_.cancelled()) {
    // Do not wait for the server to close its side.
    shutdown(remote_socket_.fd(), SHUT_RD);
  }
  libnbd().shutdown(handle_.get(), 0);
}

void NbdClient::pump() {
  nbd_handle* nbd = handle_.get();
  while (!closing_) {
    const unsigned wanted = libnbd().aio_get_direction(nbd);
    const auto events = static_cast<short>(((wanted & LIBNBD_AIO_DIRECTION_READ) != 0 ? POLLIN : 0) |
                                           ((wanted & LIBNBD_AIO_DIRECTION_WRITE) != 0 ? POLLOUT : 0));
    std::array<pollfd, 2> watched{
        {{events != 0 ? libnbd().aio_get_fd(nbd) : -1, events, 0}, {wake_.fd(), POLLIN, 0}}};
    poll(watched.data(), watched.size(), -1);
    eventfd_t ignored = 0;
    eventfd_read(wake_.fd(), &ignored);
    // Another thread may have moved the connection on meanwhile. If it dies, libnbd fails every request.
    const unsigned still_wanted = libnbd().aio_get_direction(nbd);
    if ((watched[0].revents & ~POLLOUT) != 0 && (still_wanted & LIBNBD_AIO_DIRECTION_READ) != 0) {
      libnbd().aio_notify_read(nbd);
    } else if (watched[0].revents != 0 && (still_wanted & LIBNBD_AIO_DIRECTION_WRITE) != 0) {
      libnbd().aio_notify_write(nbd);
    }
  }
}

int NbdClient::wait_for(Waiter& waiter) {
  // A server that still answers may finish what is in flight, and the flush for a last checkpoint.
  constexpr double patience_seconds = 3;
  try {
    std::uint64_t replies = replies_;
    for (Stopwatch silence; remote_socket_ && !waiter.ends_within(std::chrono::milliseconds(100));) {
      if (const std::uint64_t before = std::exchange(replies, replies_);
          !monitor_.is_ending() || before != replies) {
        silence = {};
      } else if (silence.seconds() > patience_seconds) {
        shutdown(remote_socket_.fd(), SHUT_RDWR);
      }
    }
  } catch (...) {
    shutdown(remote_socket_.fd(), SHUT_RDWR);
    waiter.wait();
    throw;
  }
  const int error = waiter.wait();
  ++replies_;
  return error;
}

template <typename Start>
void NbdClient::await(const char* verb, std::uint64_t offset, Start start) {
  Waiter waiter;
  const bool started = start(handle_.get(), waiter.callback()) >= 0;
  const int refusal = started ? 0 : libnbd().get_errno();
  eventfd_write(wake_.fd(), 1);
  const int error = wait_for(waiter);
  if (!started || error != 0) {
    const bool lost = libnbd().aio_is_dead(handle_.get()) == 1 || libnbd().aio_is_closed(handle_.get()) == 1;
    fail_errno(lost ? ENOTCONN : started ? error : refusal, "cannot {} {} at byte {}", verb, name_, offset);
  }
}

void NbdClient::read(std::uint64_t offset, MutableBytes data) {
  await("read", offset, [&](nbd_handle* nbd, nbd_completion_callback done) {
    return libnbd().aio_pread(nbd, data.data(), data.size(), offset, done, 0);
  });
}

void NbdClient::write(std::uint64_t offset, Bytes data) {
  await("write", offset, [&](nbd_handle* nbd, nbd_completion_callback done) {
    return libnbd().aio_pwrite(nbd, data.data(), data.size(), offset, done, 0);
  });
}

void NbdClient::zero(Range range, bool deallocate) {
  await("zero", range.begin, [&](nbd_handle* nbd, nbd_completion_callback done) {
    return libnbd().aio_zero(nbd, range.size(), range.begin, done, deallocate ? 0 : LIBNBD_CMD_FLAG_NO_HOLE);
  });
}

void NbdClient::flush() {
  await("flush", 0,
        [&](nbd_handle* nbd, nbd_completion_callback done) { return libnbd().aio_flush(nbd, done, 0); });
}

std::uint64_t NbdClient::block_status(Range range, std::vector<Range>& data) {
  StatusReply reply{range, data};
  await("map", range.begin, [&](nbd_handle* nbd, nbd_completion_callback done) {
    return libnbd().aio_block_status(nbd, range.size(), range.begin,
                                     {.callback = take_status, .user_data = &reply}, done, 0);
  });
  if (reply.asked.begin == range.begin) {
    fail(ErrorKind::io, "{} gave an empty block status at byte {}", name_, range.begin);
  }
  return reply.asked.begin;
}

}  // namespace nvmeext

#endif
