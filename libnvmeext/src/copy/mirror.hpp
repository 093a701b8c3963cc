#pragma once

#include "copy/reader.hpp"
#include "copy/sink.hpp"

namespace nvmeext {

/// Reads the other side of a comparison, window by window, alongside the source.
class Mirror {
 public:
  /// `held` is where the other side may hold data. With `salvage` its bad blocks count as different.
  Mirror(Source& other, RangeStreamPtr held, const Layout& layout, const Tuning& tuning, Monitor& monitor,
         bool salvage);

  std::optional<std::uint64_t> next_visit(std::uint64_t offset);
  void prepare(const Job& job, Tasks& tasks);
  /// Where the other side may hold data in a job that is prepared.
  const std::vector<Range>& held(const Job& job) const { return read_[job.slot]; }

  /// The ranges in which the two sides differ, by `unit`. Callable from any thread, for different jobs.
  std::vector<Range> differences(const Job& job, std::uint64_t unit) const;

 private:
  Reader reader_;
  RangeCursor held_;
  WindowPool pool_;
  std::vector<std::vector<Range>> read_;
};

}  // namespace nvmeext
