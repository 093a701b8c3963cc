#pragma once

#include "base/file.hpp"
#include "base/monitor.hpp"
#include "endpoint/source.hpp"
#include "snapshot/format.hpp"

namespace nvmeext::snapshots {

/// What a snapshot that is read as a source says about itself.
struct Origin {
  Header header;
  /// The ranges that could not be read when it was taken. A stream tells them only at its end.
  std::vector<Range> lost;
};

/// A snapshot file with its parents, to be read in any order.
std::unique_ptr<Source> open_chain(const std::string& path, const std::string& parent, Monitor& monitor);

/// A snapshot that is read from front to back, and checked in every byte.
class Streamed : public Source {
 public:
  /// Once the map has ended: the ranges of the next round, which replace what they held. Null after the last.
  virtual RangeStreamPtr next_round() = 0;
};

/// Its parents, if any, are files.
std::unique_ptr<Streamed> open_streamed(File file, const std::string& parent, Monitor& monitor);

/// The same without the parents: what only they hold reads as zeros.
std::unique_ptr<Streamed> open_streamed_alone(File file, Monitor& monitor);

}  // namespace nvmeext::snapshots
