#pragma once

#include <deque>

#include "endpoint/stream.hpp"
#include "fit/fitted_source.hpp"

namespace nvmeext {

/// FittedSource for a source that can be read only once, in pieces of stream_piece_bytes. The fitting is
/// planned from the start of the stream, where the partition table is. confirm() plans it again once the rest
/// has arrived.
class FittedStream : public Source {
 public:
  /// Reads the start of `original`, and refuses what that shows not to fit. Both sides must outlive it.
  FittedStream(Source& original, Source& destination, Monitor& monitor);

  const Fitting& fitting() const { return fitting_; }
  RangeStreamPtr map() override;
  /// A round of the original, made into one of this source.
  RangeStreamPtr from_round(RangeStreamPtr ranges);
  /// Once all that was read is on the destination: fails unless the whole source would be fitted in the same
  /// way.
  void confirm();

 private:
  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override;

  Patch take(Range range);
  Fitting plan_from_start();
  std::optional<Range> next_piece();
  /// Holds the fitted bytes of `range` for read_aligned(). `piece` is what the original has there.
  void hold(Range range, const Patch& piece);
  bool is_kept(Range range) const;

  Source& original_;
  Source& destination_;
  Monitor& monitor_;
  Shape shape_;
  RangeStreamPtr original_map_;
  std::deque<Patch> start_;     ///< The pieces that were read for the plan, and are not yet passed on.
  std::optional<Range> ahead_;  ///< The next piece after those.
  Fitting fitting_;
  /// The source's bytes that do not reach the destination, where confirm() may look at them.
  std::vector<Patch> left_out_;
  std::uint64_t position_ = 0;
  std::mutex mutex_;
  std::map<std::uint64_t, std::vector<std::uint8_t>> held_;
};

}  // namespace nvmeext
