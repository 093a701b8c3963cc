#pragma once

#include <optional>
#include <vector>

#include "base/buffer.hpp"
#include "copy/blocks.hpp"
#include "copy/task.hpp"

namespace nvmeext {

using Tasks = std::vector<Task>;

/// One window on its way through the engine. For most sinks the windows follow each other without gaps. One
/// that has neither mapped ranges nor a sink's visit may be far larger than a buffer, and has no blocks.
struct Job {
  std::size_t slot = 0;  ///< Unique among the jobs in flight, for a sink's own buffers.
  Range window;
  Blocks blocks;
  std::vector<Range> mapped;  ///< What is read. Between these ranges, `blocks` holds anything.
  std::vector<Range> runs;    ///< What of that holds data.
  std::vector<Range> left;    ///< What the sink must leave as it is. All else in the window is a hole.
  /// deliver() may put tasks here. They start, and the next job is delivered, once its other tasks are done.
  Tasks afterwards;
};

/// Where the engine's windows go. Each stage sees the jobs in order, on the engine's thread; the tasks that
/// a stage adds run alongside all others, and are done before that job's next stage. The base class
/// discards everything.
class Sink {
 public:
  virtual ~Sink() = default;

  /// The first byte from `offset` on that needs a window even if the source has nothing there.
  virtual std::optional<std::uint64_t> next_visit(std::uint64_t /*offset*/) { return std::nullopt; }
  /// If not, it is for the mapped ranges alone, and windows that have none are left out.
  virtual bool sees_holes() const { return true; }
  /// Whether it takes jobs with `left` ranges. If not, it sees nothing from the first of them on.
  virtual bool can_leave_gaps() const { return false; }

  /// While the source is being read.
  virtual void prepare(Job& /*job*/, Tasks& /*tasks*/) {}
  /// Whether examine() has much to do.
  virtual bool examines() const { return false; }
  /// Once `runs` is known. Unlike the other stages, it comes on any thread and in any order.
  virtual void examine(Job& /*job*/) {}
  virtual void deliver(Job& /*job*/, Tasks& /*tasks*/) {}
  virtual void retire(Job& /*job*/) {}

  /// Whether flush() should come soon, to keep memory bounded.
  virtual bool wants_flush() const { return false; }
  /// With no job in flight: makes everything before `offset` right and durable.
  virtual void flush(std::uint64_t /*offset*/) {}
};

/// Discards the mapped ranges, and skips the rest.
class MappedOnly : public Sink {
  bool sees_holes() const override { return false; }
};

/// The engine's dimensions.
struct Tuning {
  std::size_t slots = 0;
  std::uint64_t window_bytes = 0;
  std::uint64_t rate_limit_bytes = 0;
};

/// A buffer for a window in each slot.
class WindowPool {
 public:
  WindowPool(const Layout& layout, const Tuning& tuning)
      : layout_(layout),
        stride_(round_up(tuning.window_bytes + layout.metadata_bytes(tuning.window_bytes), 4096)),
        memory_(stride_ * tuning.slots) {}

  Blocks blocks(std::size_t slot, Range window) const {
    return {layout_, window, memory_.bytes().subspan(slot * stride_, stride_)};
  }

 private:
  Layout layout_;
  std::uint64_t stride_;
  Buffer memory_;
};

}  // namespace nvmeext
