#include "transfer/stream_target.hpp"

#include <stdexcept>

#include "checks/refusals.hpp"
#include "copy/stream_sink.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext {
namespace {

class StreamTarget : public Target {
 public:
  StreamTarget(File file, Context& context)
      : context_(context),
        stream_(std::move(file), context.monitor),
        traits_(stream_traits(stream_.file())) {}

  const Traits& traits() const override { return traits_; }

  ReadingStyle check(Source& source) override {
    return {.layout = check_geometry(source, traits_, context_.options, context_.monitor)};
  }

  void prepare(Reading& reading, const Follower* /*follower*/, FullPlan& plan) override {
    reading_ = &reading;
    plan.zeroing = ZeroMethod::written;
  }

  void first_pass() override {
    StreamSink sink(stream_, context_.monitor);
    reading_->start("copy", sink)->run();
    stream_.flush();
  }

  void copy_round(RangeStreamPtr /*ranges*/, bool /*paused*/) override {
    throw std::logic_error("the rules allow no rounds onto a raw stream");
  }
  void finish_round(Differences& /*found*/) override {}

  std::string abandon(const Error& /*cause*/) override { return "the stream is incomplete"; }
  std::vector<Range> done() const override { return {{0, stream_.position()}}; }

 private:
  Context& context_;
  Stream stream_;
  Traits traits_;
  Reading* reading_ = nullptr;
};

}  // namespace

std::unique_ptr<Target> open_stream_target(Context& context) {
  const Endpoint& destination = context.written();
  require_raw(destination);
  return std::make_unique<StreamTarget>(open_stream(destination, Access::write), context);
}

}  // namespace nvmeext
