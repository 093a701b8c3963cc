// What an operation reads: a source, with its map and its check for changes. A filter is an Input around
// another Input, and nothing above it asks whether it is there.
#pragma once

#include <nvmeext/base/error.hpp>
#include <nvmeext/copy/report.hpp>

#include "copy/survey.hpp"

namespace nvmeext {

/// The source turned out to be unusable midway, so the same command would fail again.
class UnusableInput : public Error {
  using Error::Error;
};

class Input {
 public:
  virtual ~Input() = default;

  /// The bytes to copy.
  virtual Source& source() const = 0;
  virtual Survey survey(const SurveyRequest& request) = 0;
  /// Once the map has ended: the ranges of the next round, which replace what they held. Null after the last.
  /// Only the stream of a snapshot that was taken in rounds has any.
  virtual RangeStreamPtr next_round() { return nullptr; }

  /// Fails if the source has changed in a way that makes the copy wrong.
  virtual void check_unchanged(bool accepts_changes) = 0;
  /// Fails if the source is now longer than the copy, or with `only_warns` warns of that.
  virtual void check_size(bool only_warns) = 0;
  /// Warns of what these bytes will mean on the destination. `content` has them: the source, or the copy.
  virtual void warn_of_shape(Source& content, Source& destination) = 0;

  /// The endpoint that the caller named.
  virtual const EndpointInfo& info() const = 0;
  virtual void describe(Plan& /*plan*/) const {}
  /// What a comparison of all its bytes covers, in words.
  virtual std::string scope() const { return "all of the source"; }
  /// What the user may have to do after the copy.
  virtual std::vector<std::string> notes() const { return {}; }
};

enum class MapDetail {
  rough,  ///< Holes between small extents may count as data, where finding them costs more than reading them.
  exact,  ///< For a map that is shown to the user.
};

/// Any source. A raw one that starts like a snapshot is taken for a mistake, unless its format says "raw".
std::unique_ptr<Input> open_input(const Endpoint& endpoint, Monitor& monitor,
                                  MapDetail detail = MapDetail::rough);
/// One file of a chain of snapshots, without its parents, from front to back.
std::unique_ptr<Input> open_snapshot_alone(File file, Monitor& monitor);

bool is_snapshot_file(const std::string& path);
/// Gives a snapshot file that has no format the format "snapshot".
Endpoint with_snapshot_detected(Endpoint endpoint);
/// For an operation that reads nothing else.
Endpoint as_snapshot(Endpoint endpoint);

}  // namespace nvmeext
