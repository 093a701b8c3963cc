#include "operations/resume.hpp"

#include <unistd.h>

#include "allocation/sampler.hpp"
#include "base/fail.hpp"
#include "base/hash.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"

namespace nvmeext {
namespace {

constexpr double longest_interval_seconds = 5;

std::string identity_of(const Traits& traits) {
  if (traits.as_destination.takes_any_size) {
    return printable(final_path(traits.info.name));
  }
  return printable(fmt::format("{}, from byte {}, {} bytes, blocks of {} + {}", traits.footprint.lasting_name,
                               traits.footprint.place.range.begin, *traits.info.size_bytes,
                               traits.info.block_size, traits.metadata.size));
}

/// Changes with the source, as far as that can be known cheaply. A file's own map is no use for that: which
/// of its preallocated blocks count as data depends on the page cache.
std::string stamp_of_source(Reading& reading, const Traits& destination) {
  const Footprint& footprint = reading.reader().source().traits().footprint;
  const bool in_own_file =
      !footprint.file_path.empty() && footprint.place.root != destination.footprint.place.root;
  const auto status = in_own_file ? path_status(footprint.file_path) : std::nullopt;
  const Survey& survey = reading.survey();
  return status ? fmt::format("{}, map {:016x}", content_stamp(*status), survey.content_fingerprint)
                : fmt::format("map {:016x}", survey.fingerprint);
}

}  // namespace

Resume::Resume(Reading& reading, Volume& destination, const CloneOptions& options, Monitor& monitor)
    : reading_(reading), destination_(destination), monitor_(monitor), path_(options.resume_file) {
  checkpoint_.zeroing = {options.zeroing, options.zeroing != ZeroMethod::written};
  if (!active()) {
    return;
  }
  Traits source = reading.reader().source().traits();
  source.as_destination.takes_any_size = false;
  checkpoint_.source = identity_of(source);
  if (!options.live) {
    checkpoint_.source += ", " + stamp_of_source(reading, destination.traits());
  }
  checkpoint_.destination = identity_of(destination.traits());
  checkpoint_.options =
      fmt::format("allocation={} zeroing={} update={} live={} drop-metadata={} destination-is-zero={}",
                  to_string(reading.survey().method), to_string(options.zeroing), options.update,
                  options.live, options.drop_metadata, options.destination_is_zero);
  if (const auto earlier = load_checkpoint(path_)) {
    adopt(*earlier, options.live);
  }
}

void Resume::adopt(const Checkpoint& earlier, bool live) {
  const auto require_same = [&](const char* what, const std::string& then, const std::string& now) {
    if (then != now) {
      fail(ErrorKind::refused,
           "{} belongs to a copy with {}: it has \"{}\", and this copy \"{}\"; remove it to start again",
           path_, what, then, now);
    }
  };
  require_same("other options", earlier.options, checkpoint_.options);
  require_same("another source, or the source has changed", earlier.source, checkpoint_.source);
  require_same("another destination", earlier.destination, checkpoint_.destination);
  if (destination_.traits().as_destination.starts_zero) {
    if (earlier.offset != 0) {
      monitor_.warn(
          fmt::format("the partial copy that {} describes is gone, so the copy starts again", path_));
    }
    return;
  }
  const std::uint64_t size = reading_.reader().source().size();
  if (earlier.offset > std::min(size, destination_.size()) ||
      (earlier.offset != size && earlier.offset % reading_.layout().granule != 0)) {
    fail(ErrorKind::refused,
         "{} says that {} bytes are done, which does not fit this copy; remove it to start again", path_,
         earlier.offset);
  }
  checkpoint_ = earlier;
  continues_ = true;
  for (const Range range : earlier.unreadable) {
    reading_.reader().add_unreadable(range);
  }
  if (sample_destination(earlier.offset) != earlier.sample) {
    fail(ErrorKind::refused, "{} has changed since {} was written; remove that to start again",
         destination_.name(), path_);
  }
  if (!live) {
    compare_copied_part();
  }
}

std::string Resume::sample_destination(std::uint64_t offset) {
  Sampler sampler(std::max<std::uint64_t>(reading_.layout().granule, 4096));
  sampler.add({0, offset});
  std::uint64_t digest = 0;
  read_samples(destination_, sampler.samples(), monitor_,
               [&](Range /*sample*/, Bytes data) { digest = hash64(data, digest); });
  return fmt::format("{:016x}", digest);
}

void Resume::compare_copied_part() {
  Sampler sampler(std::max<std::uint64_t>(reading_.layout().granule, 4096));
  for (const RangeStreamPtr map = reading_.survey().ranges(); const auto range = map->next();) {
    sampler.add(intersection(*range, {0, checkpoint_.offset}));
  }
  std::vector<Range> samples = sampler.samples();
  std::erase_if(samples, [&](Range sample) { return !reading_.reader().unreadable(sample).empty(); });
  std::map<std::uint64_t, std::uint64_t> hashes;
  read_samples(reading_.reader().source(), samples, monitor_, [&](Range sample, Bytes data) {
    if (!data.empty()) {
      hashes[sample.begin] = hash64(data);
    }
  });
  read_samples(destination_, samples, monitor_, [&](Range sample, Bytes data) {
    if (hashes.contains(sample.begin) && hashes[sample.begin] != hash64(data)) {
      fail(ErrorKind::refused,
           "the source or the destination has changed since {} was written: they differ at byte {}; remove "
           "it to start again",
           path_, sample.begin);
    }
  });
}

void Resume::save(std::uint64_t offset, ZeroState zeroing) {
  if (!active()) {
    return;
  }
  checkpoint_.offset = offset;
  checkpoint_.sample = sample_destination(offset);
  checkpoint_.zeroing = zeroing;
  checkpoint_.unreadable = reading_.reader().unreadable({0, offset});
  replace_file(path_, encode_checkpoint(checkpoint_));
  // Early checkpoints come quickly, so that a short copy has some; later ones cost next to nothing.
  interval_seconds_ = std::min(interval_seconds_ * 2, longest_interval_seconds);
  clock_ = {};
}

void Resume::remove() {
  if (active() && unlink(final_path(path_).c_str()) != 0 && errno != ENOENT) {
    fail_errno(errno, "cannot remove {}", path_);
  }
  path_.clear();
}

}  // namespace nvmeext
