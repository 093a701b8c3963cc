#pragma once

#include "copy/digests.hpp"
#include "copy/volume_sink.hpp"
#include "transfer/reading.hpp"

namespace nvmeext {

/// Copies ranges of a source onto a volume again, and leaves all else as it is.
class VolumeRounds {
 public:
  VolumeRounds(Reading& reading, Volume& destination, ZeroState zeroing, const HoleRules& rules, bool verify,
               Monitor& monitor)
      : reading_(reading),
        destination_(destination),
        zeroing_(zeroing),
        rules_(rules),
        verify_(verify),
        monitor_(monitor) {}

  void copy(RangeStreamPtr ranges, bool limited);
  ZeroState zeroing() const { return zeroing_; }
  /// Flushes, and adds where the last copy() does not read back as it was written.
  void finish(Differences& found);

 private:
  Reading& reading_;
  Volume& destination_;
  ZeroState zeroing_;
  HoleRules rules_;
  bool verify_;
  Monitor& monitor_;
  std::vector<Range> unverified_;  ///< What the last copy() took, if it is to be verified and has not been.
  std::optional<Digests> digests_;
};

}  // namespace nvmeext
