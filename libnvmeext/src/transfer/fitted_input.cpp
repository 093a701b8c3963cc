#include "transfer/fitted_input.hpp"

#include "copy/map_check.hpp"
#include "fit/fitted_source.hpp"

namespace nvmeext {
namespace {

class FittedInput : public Input {
 public:
  FittedInput(std::unique_ptr<Input> inner, const Traits& destination, Monitor& monitor)
      : inner_(std::move(inner)),
        fitted_(std::make_unique<FittedSource>(inner_->source(), destination, monitor)),
        monitor_(monitor) {}

  Source& source() const override { return *fitted_; }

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

  void check_size(bool only_warns) override { inner_->check_size(only_warns); }

  /// It has the destination's shape.
  void warn_of_shape(Source& /*content*/, Source& /*destination*/) override {}

  const EndpointInfo& info() const override { return inner_->info(); }
  void describe(Plan& plan) const override { fitted_->describe(plan); }
  std::string scope() const override { return "all of the source that fits, with the new table"; }
  std::vector<std::string> notes() const override { return fitted_->fitting().notes; }

 private:
  std::unique_ptr<Input> inner_;
  std::unique_ptr<FittedSource> fitted_;
  Monitor& monitor_;
};

}  // namespace

std::unique_ptr<Input> fit_input(std::unique_ptr<Input> inner, const Traits& destination, Monitor& monitor) {
  return std::make_unique<FittedInput>(std::move(inner), destination, monitor);
}

}  // namespace nvmeext
