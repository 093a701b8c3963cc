#include "endpoint/stream.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/zero.hpp"

namespace nvmeext {
namespace {

class PipedBytes : public RawStream {
 public:
  PipedBytes(File file, Monitor& monitor, const std::function<void(Bytes)>& check_start)
      : stream_(std::move(file), monitor), first_(read_piece()) {
    // That is what a sender that failed leaves, and it must not pass for a copy.
    if (first_.empty()) {
      fail(ErrorKind::io, "{} is empty; did the command before the pipe fail?", stream_.file().name());
    }
    check_start(first_);
    traits_ = stream_traits(stream_.file());
    traits_.as_source.map_reason = "a stream has no map";
  }

  RangeStreamPtr map() override {
    return generate_ranges([this, offset = std::uint64_t{0}]() mutable -> std::optional<Range> {
      if (ended_) {
        return std::nullopt;
      }
      std::vector<std::uint8_t> piece = offset == 0 ? std::move(first_) : read_piece();
      const Range range{offset, offset + piece.size()};
      offset = range.end;
      ended_ = piece.size() < stream_piece_bytes;
      if (range.end > lengths_.end || (ended_ && range.end < lengths_.begin)) {
        fail(ErrorKind::io, "the map describes {} bytes, but {} {}", lengths_.begin, name(),
             range.end > lengths_.end ? "is longer" : fmt::format("ends after {}", range.end));
      }
      if (ended_) {
        traits_.info.size_bytes = range.end;
      }
      for (const Range hole : wanted_ ? complement(wanted_->within(range), range) : std::vector<Range>()) {
        fill(MutableBytes(piece).subspan(hole.begin - range.begin, hole.size()), 0);
      }
      stash_.put(range.begin, std::move(piece));
      return range.empty() ? std::nullopt : std::optional(range);
    });
  }

  void follow_map(const std::vector<Range>& ranges, Range lengths) override {
    wanted_.emplace(list_ranges(ranges));
    lengths_ = lengths;
    if (lengths.begin == lengths.end) {
      traits_.info.size_bytes = lengths.begin;
    }
  }

 private:
  std::vector<std::uint8_t> read_piece() {
    std::vector<std::uint8_t> piece(stream_piece_bytes);
    piece.resize(stream_.read(piece));
    return piece;
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) override {
    copy_bytes(stash_.take(offset), data);
  }

  Stream stream_;
  bool ended_ = false;
  std::optional<RangeCursor> wanted_;
  Range lengths_{0, UINT64_MAX};
  std::vector<std::uint8_t> first_;
  Stash<std::vector<std::uint8_t>> stash_;
};

}  // namespace

Stream::Stream(File file, Monitor& monitor)
    : file_(std::move(file)),
      monitor_(monitor),
      regular_(S_ISREG(file_.status().st_mode)),
      is_socket_(S_ISSOCK(file_.status().st_mode)) {
  if (S_ISFIFO(file_.status().st_mode)) {
    fcntl(file_.fd(), F_SETPIPE_SZ, static_cast<int>(mib));
    if ((fcntl(file_.fd(), F_GETFL) & O_ACCMODE) == O_WRONLY) {
      unblocking_ = File::try_open(fmt::format("/proc/self/fd/{}", file_.fd()), O_WRONLY | O_NONBLOCK);
    }
  }
}

void Stream::wait_for(short event) {
  pollfd wanted{file_.fd(), event, 0};
  while (!regular_ && poll(&wanted, 1, 100) <= 0) {
    monitor_.tick();
  }
}

std::size_t Stream::read(MutableBytes data) {
  std::size_t done = 0;
  while (done < data.size()) {
    wait_for(POLLIN);
    const ssize_t count = ::read(file_.fd(), &data[done], data.size() - done);
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR && errno != EAGAIN) {
      fail_errno(errno, "cannot read {} at byte {}", file_.name(), position_ + done);
    }
    done += static_cast<std::size_t>(std::max<ssize_t>(count, 0));
  }
  position_ += done;
  return done;
}

/// A write that blocks would not see a deadline, nor a signal that comes just before it or goes to another
/// thread.
ssize_t Stream::write_some(Bytes data) {
  if (is_socket_) {
    return send(file_.fd(), data.data(), data.size(), MSG_DONTWAIT);
  }
  return ::write(unblocking_ ? unblocking_.fd() : file_.fd(), data.data(), data.size());
}

void Stream::write(Bytes data) {
  while (!data.empty()) {
    wait_for(POLLOUT);
    const ssize_t count = write_some(data);
    if (count < 0 && errno != EINTR && errno != EAGAIN) {
      fail_errno(errno, "cannot write {} at byte {}", file_.name(), position_);
    }
    const auto written = static_cast<std::size_t>(std::max<ssize_t>(count, 0));
    data = data.subspan(written);
    position_ += written;
    if (!data.empty()) {
      monitor_.tick();
    }
  }
  // Starting the write-back early overlaps it with the copy, instead of leaving it all to the flush.
  if (regular_ && position_ - written_back_ >= 8 * mib) {
    sync_file_range(file_.fd(), static_cast<off_t>(written_back_),
                    static_cast<off_t>(position_ - written_back_), SYNC_FILE_RANGE_WRITE);
    written_back_ = position_;
  }
}

void Stream::flush() const {
  if (regular_) {
    file_.sync();
  }
}

Traits stream_traits(const File& file) {
  Traits traits{.info = endpoint_info(file.name(), EndpointType::stream), .as_source = {.sequential = true}};
  traits.footprint = status_footprint(file.status(), real_path(fmt::format("/proc/self/fd/{}", file.fd())));
  traits.as_source.eio_is_bad_block = false;
  traits.as_destination.holds_data = false;
  traits.as_destination.takes_any_size = true;
  return traits;
}

std::unique_ptr<RawStream> open_raw_stream(File file, Monitor& monitor,
                                           const std::function<void(Bytes)>& check_start) {
  return std::make_unique<PipedBytes>(std::move(file), monitor, check_start);
}

}  // namespace nvmeext
