#include "transfer/fitted_input.hpp"

#include "copy/map_check.hpp"
#include "fit/fitted_stream.hpp"

namespace nvmeext {
namespace {

template <typename Fitted>
class FitFilter : public Input {
 public:
  template <typename Destination>
  FitFilter(std::unique_ptr<Input> inner, Destination& destination, Monitor& monitor)
      : inner_(std::move(inner)),
        fitted_(std::make_unique<Fitted>(inner_->source(), destination, monitor)),
        monitor_(monitor) {}

  Source& source() const override { return *fitted_; }
  void check_size(bool only_warns) override { inner_->check_size(only_warns); }
  /// It has the destination's shape.
  void warn_of_shape(Source& /*content*/, Source& /*destination*/) override {}

  const EndpointInfo& info() const override { return inner_->info(); }
  std::string scope() const override { return "all of the source that fits, with the new table"; }
  std::vector<std::string> notes() const override { return fitted_->fitting().notes; }

  void describe(Plan& plan) const override {
    plan.table_before = fitted_->fitting().before;
    plan.table_after = fitted_->fitting().after;
    plan.fit_changes = fitted_->fitting().changes;
  }

 protected:
  std::unique_ptr<Input> inner_;
  std::unique_ptr<Fitted> fitted_;
  Monitor& monitor_;
};

class FittedInput : public FitFilter<FittedSource> {
 public:
  using FitFilter::FitFilter;

  Survey survey(const SurveyRequest& request) override {
    Survey survey = inner_->survey(request);
    survey.ranges = [this, ranges = survey.ranges] {
      return align_ranges(fitted_->from_original(ranges()), fitted_->traits().info.block_size,
                          {0, fitted_->size()});
    };
    survey.mapped_bytes = summarize_map(*fitted_, survey.ranges(), monitor_).mapped_bytes;
    if (!std::exchange(survey.checksums, {}).empty()) {
      monitor_.warn("the map's checksums are not checked, because fitting changes some of their bytes");
    }
    return survey;
  }

  void check_unchanged(bool accepts_changes) override {
    inner_->check_unchanged(accepts_changes);
    if (accepts_changes) {
      fitted_->check_unchanged();
    }
  }
};

class FittedStreamInput : public FitFilter<FittedStream> {
 public:
  using FitFilter::FitFilter;

  Survey survey(const SurveyRequest& request) override {
    Survey survey = inner_->survey(request);
    survey.ranges = [this] { return fitted_->map(); };
    return survey;
  }

  RangeStreamPtr next_round() override {
    RangeStreamPtr ranges = inner_->next_round();
    return ranges ? fitted_->from_round(std::move(ranges)) : nullptr;
  }

  void check_unchanged(bool accepts_changes) override {
    inner_->check_unchanged(accepts_changes);
    try {
      fitted_->confirm();
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::refused) {
        throw;
      }
      throw UnusableInput(ErrorKind::io, error.what());
    }
  }
};

}  // namespace

std::unique_ptr<Input> fit_input(std::unique_ptr<Input> inner, const Traits& destination, Monitor& monitor) {
  return std::make_unique<FittedInput>(std::move(inner), destination, monitor);
}

std::unique_ptr<Input> fit_stream_input(std::unique_ptr<Input> inner, Source& destination, Monitor& monitor) {
  return std::make_unique<FittedStreamInput>(std::move(inner), destination, monitor);
}

}  // namespace nvmeext
