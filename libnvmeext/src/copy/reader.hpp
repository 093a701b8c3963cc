#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "copy/blocks.hpp"
#include "copy/task.hpp"
#include "base/monitor.hpp"

namespace nvmeext {

/// Reads a source, and narrows a failed read down to the blocks at fault. A hole under DULBE reads as blank.
class Reader {
 public:
  /// With `salvage` a bad block reads as blank and is listed. Without, it is an error that names it.
  Reader(Source& source, Monitor& monitor, bool salvage)
      : source_(source), monitor_(monitor), salvage_(salvage) {}

  Source& source() const { return source_; }

  Task task(Range range, Blocks into);
  /// Callable from several threads at once.
  void read(Range range, Blocks into, int ring_errno = 0);

  /// The bad ranges that touch `bounds`, in order.
  std::vector<Range> unreadable(Range bounds = all_bytes) const;
  void add_unreadable(Range range);

 private:
  /// Whether it found the cause of `error` in a block.
  bool narrow(Range range, Blocks into, const Error& error);
  bool read_or_narrow(Range range, Blocks into);

  Source& source_;
  Monitor& monitor_;
  bool salvage_;
  mutable std::mutex mutex_;
  std::map<std::uint64_t, std::uint64_t> unreadable_;  ///< From each range's end to its beginning.
};

/// Reads small ranges, many at once. `visit` gets no data for one that is unreadable.
void read_samples(Source& source, const std::vector<Range>& samples, Monitor& monitor,
                  const std::function<void(Range, Bytes)>& visit);

/// Whether they can all be read, and are blank in both data and metadata.
bool samples_are_blank(Source& source, const std::vector<Range>& samples, Monitor& monitor);

}  // namespace nvmeext
