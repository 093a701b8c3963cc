// Pipes and other things that go one way. They block the caller's thread, but keep its Monitor ticking.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "endpoint/source.hpp"

namespace nvmeext {

class Stream {
 public:
  Stream(File file, Monitor& monitor);

  const File& file() const { return file_; }
  std::uint64_t position() const { return position_; }

  /// Fills `data` unless the stream ends first. Returns the bytes read.
  std::size_t read(MutableBytes data);
  void write(Bytes data);
  /// Makes what was written durable, where the other end is a file.
  void flush() const;

 private:
  void wait_for(short event);
  ssize_t write_some(Bytes data);

  File file_;
  Monitor& monitor_;
  std::uint64_t position_ = 0;
  std::uint64_t written_back_ = 0;
  bool regular_;
  bool is_socket_;
  /// The same pipe, opened anew, because O_NONBLOCK on `file_` would hold for all who share that.
  File unblocking_;
};

/// Holds what a sequential source's map has taken off its stream until a worker asks for it.
template <typename Piece>
class Stash {
 public:
  void put(std::uint64_t key, Piece piece) {
    const std::lock_guard lock(mutex_);
    held_.emplace(key, std::move(piece));
  }

  Piece take(std::uint64_t key) {
    const std::lock_guard lock(mutex_);
    Piece piece = std::move(held_.at(key));
    held_.erase(key);
    return piece;
  }

 private:
  std::mutex mutex_;
  std::map<std::uint64_t, Piece> held_;
};

/// A sequential source's map and reads go by pieces of this size, and the engine's windows are the same.
constexpr std::uint64_t stream_piece_bytes = mib;

/// Raw bytes, whose number is known only once the map has ended.
class RawStream : public Source {
 public:
  /// Takes a map in place of reading one. What `ranges` leaves out reads as zeros, and the stream's length
  /// must be within `lengths`, both ends included.
  virtual void follow_map(const std::vector<Range>& ranges, Range lengths) = 0;
};

/// `check_start` sees the first bytes.
std::unique_ptr<RawStream> open_raw_stream(File file, Monitor& monitor,
                                           const std::function<void(Bytes)>& check_start);

Traits stream_traits(const File& file);

}  // namespace nvmeext
