#pragma once

#include "base/monitor.hpp"
#include "endpoint/source.hpp"
#include "fit/fitting.hpp"

namespace nvmeext {

/// A source as it must be for a destination of another shape. Copying, updating, resuming and verifying then
/// need to know nothing of tables.
class FittedSource : public Source {
 public:
  /// Refuses what cannot be fitted. `original` must outlive it.
  FittedSource(Source& original, const Traits& destination, Monitor& monitor);

  const Fitting& fitting() const { return fitting_; }
  /// Fails if the source would now be fitted in another way.
  void check_unchanged();

  /// A map of the original, made into one of this source.
  RangeStreamPtr from_original(RangeStreamPtr ranges) const;
  int ring_fd_for(Range range) const override;

 private:
  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override;

  Source& original_;
  Monitor& monitor_;
  Shape shape_;
  Fitting fitting_;
};

/// The shape that a copy of `source` has there. A file takes the source's.
Shape shape_of(const Traits& destination, const Source& source);

Traits fitted_traits(Traits original, const Shape& shape);

/// Copies into `data`, which begins at `offset`, what the patches have there.
void overlay(std::span<const Patch> patches, std::uint64_t offset, MutableBytes data);
/// Turns bytes of the original into those of the fitted source.
void apply_fitting(const Fitting& fitting, std::uint64_t offset, MutableBytes data);

}  // namespace nvmeext
