#include "transfer/volume_rounds.hpp"

#include "copy/volume_sink.hpp"
#include "transfer/comparing.hpp"

namespace nvmeext {

void VolumeRounds::copy(RangeStreamPtr ranges, bool limited) {
  // Only the last of several rounds is verified, so it takes the others in.
  if (!unverified_.empty()) {
    ranges = unite_ranges(std::move(ranges), list_ranges(std::exchange(unverified_, {})));
  }
  Zeroer zeroer(destination_, zeroing_, false, reading_.layout().granule, monitor_);
  RoundSink sink(destination_, zeroer, monitor_, rules_);
  const auto engine = reading_.start_round(sink, std::move(ranges), limited);
  if (verify_) {
    digests_.emplace(reading_.layout().granule);
    engine->observe([this](const Job& job) {
      digests_->add(job);
      unverified_.insert(unverified_.end(), job.mapped.begin(), job.mapped.end());
    });
  }
  engine->run();
  zeroer.audit();
  zeroing_ = zeroer.state();
}

void VolumeRounds::finish(Differences& found) {
  const std::uint64_t size = reading_.reader().source().size();
  destination_.flush(size);
  if (unverified_.empty()) {
    return;
  }
  const std::uint64_t bytes_read = monitor_.bytes_read;
  Tuning tuning = reading_.tuning();
  tuning.rate_limit_bytes = 0;
  compare_with_digests(*digests_, size, destination_, list_ranges(std::exchange(unverified_, {})),
                       reading_.layout(), tuning, monitor_, found);
  monitor_.bytes_read = bytes_read;
}

}  // namespace nvmeext
