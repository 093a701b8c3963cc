// Mapping an input, and running the engine over it.
#pragma once

#include <nvmeext/copy/options.hpp>

#include "copy/engine.hpp"
#include "copy/range_checks.hpp"
#include "report/results.hpp"
#include "transfer/input.hpp"

namespace nvmeext {

/// How an operation needs its input read.
struct ReadingStyle {
  Layout layout;
  bool by_chunks = false;  ///< Whether each window must be one chunk of a snapshot.
  std::uint32_t default_queue_depth = 16;
  bool rescues = false;
  // As in SurveyRequest:
  bool takes_rounds = false;
  std::function<std::vector<Range>()> mounted_free_space{};
};

class Reading {
 public:
  /// Checks the engine's dimensions, and maps the input.
  Reading(Input& input, const ReadingStyle& style, const ReadOptions& options, Monitor& monitor);

  Input& input() const { return input_; }
  const Layout& layout() const { return layout_; }
  const Tuning& tuning() const { return tuning_; }
  const Survey& survey() const { return survey_; }
  Reader& reader() { return reader_; }

  /// What the copy lacks: unreadable blocks, and those that a snapshot as the source had lost already.
  std::vector<Range> lost() const;

  FullPlan plan() const;
  /// The counts, warnings and unreadable blocks so far.
  FullReport report(const FullPlan& plan) const;

  /// After the first engine has ended: fails if a rescue went on past a map's wrong checksum.
  void finish() const;

  /// Begins a phase of the monitor's, and an engine for it. The first checks a map's checksums.
  std::unique_ptr<Engine> start(const char* phase, Sink& sink, std::uint64_t start_offset = 0);

  /// An engine for some ranges alone, within the monitor's present phase. `limited` keeps to the rate limit.
  std::unique_ptr<Engine> start_round(Sink& sink, RangeStreamPtr ranges, bool limited);

  /// Maps the source afresh.
  void survey_again();

 private:
  Input& input_;
  SurveyRequest request_;
  Layout layout_;
  Tuning tuning_;
  Monitor& monitor_;
  Reader reader_;
  Survey survey_;
  std::optional<RangeChecks> checks_;
};

}  // namespace nvmeext
