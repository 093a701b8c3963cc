#include "transfer/resume.hpp"

#include <unistd.h>

#include "allocation/sampler.hpp"
#include "base/fail.hpp"
#include "base/hash.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "copy/samples.hpp"

namespace nvmeext {
namespace {

constexpr double longest_interval_seconds = 5;
constexpr std::string_view changed_mark = ", changed while it was read";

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

/// The options as they would be, had the check of the drive's own map come out the other way.
std::string with_other_verdict(const std::string& options) {
  const std::string scanned = "allocation=scan ";
  const std::string mapped = "allocation=lba-status ";
  return options.starts_with(scanned)  ? mapped + options.substr(scanned.size())
         : options.starts_with(mapped) ? scanned + options.substr(mapped.size())
                                       : options;
}

}  // namespace

Resume::Resume(Reading& reading, Volume& destination, const CloneOptions& options, Monitor& monitor)
    : reading_(reading),
      destination_(destination),
      monitor_(monitor),
      path_(options.resume_file),
      live_(options.live) {
  checkpoint_.zeroing = {options.zeroing, options.zeroing != ZeroMethod::written};
  if (!active()) {
    return;
  }
  Traits source = reading.reader().source().traits();
  source.as_destination.takes_any_size = false;
  checkpoint_.source = source_identity_ = identity_of(source);
  checkpoint_.stamps.emplace();
  if (!options.live) {
    // A snapshot's parents are known by their IDs, wherever they are.
    if (source.as_source.snapshot_id.empty()) {
      checkpoint_.stamps = reading.reader().source().watch().stamps();
    }
    checkpoint_.source += ", " + stamp_of_source(reading, destination.traits());
  }
  checkpoint_.destination = identity_of(destination.traits());
  checkpoint_.options =
      fmt::format("allocation={} zeroing={} update={} live={} drop-metadata={} destination-is-zero={}",
                  to_string(reading.survey().method), to_string(options.zeroing), options.update,
                  options.live, options.drop_metadata, options.destination_is_zero);
  checkpoint_.options += options.fit ? " fit=true" : "";
  if (const auto earlier = load_checkpoint(path_)) {
    adopt(*earlier);
  }
}

void Resume::refuse(const std::string& why) const {
  fail(
      ErrorKind::refused, "{}; {}", why,
      is_rescue()
          ? "what was rescued so far is left as it is, and a new rescue needs another destination and resume file"
          : "to start again, name another destination and resume file, or remove what this copy has left");
}

void Resume::adopt(const Checkpoint& earlier) {
  checkpoint_.rescue = earlier.rescue;
  checkpoint_.salvage = earlier.salvage;
  const auto require = [&](bool same, const char* what, const std::string& then, const std::string& now) {
    if (!same) {
      refuse(fmt::format("{} belongs to a copy with {}: it has \"{}\", and this copy \"{}\"", path_, what,
                         then, now));
    }
  };
  // A failing drive may give its map in one run, and not in the next.
  const bool other_method = earlier.options != checkpoint_.options;
  require(!other_method || (is_rescue() && earlier.options == with_other_verdict(checkpoint_.options)),
          "other options", earlier.options, checkpoint_.options);
  // A rescue is not given up for a time of change or a map alone; nor is a copy by version 1.0, which knew
  // fewer file systems. For those, all that is copied is compared instead.
  const bool may_compare =
      earlier.source.starts_with(source_identity_ + ", ") &&
      (is_rescue() || (!earlier.stamps && reading_.survey().method == AllocationMethod::filesystem));
  constexpr const char* other_source = "another source, or the source has changed";
  bool in_doubt = other_method || earlier.source != checkpoint_.source;
  require(!in_doubt || may_compare, other_source, earlier.source, checkpoint_.source);
  for (const auto& [key, then] : earlier.stamps.value_or(std::map<std::string, std::string>())) {
    if (const auto now = checkpoint_.stamps->find(key);
        now != checkpoint_.stamps->end() && now->second != then) {
      require(may_compare, other_source, fmt::format("{}: {}", key, then), now->second);
      in_doubt = true;
    }
  }
  require(earlier.destination == checkpoint_.destination, "another destination", earlier.destination,
          checkpoint_.destination);

  const std::uint64_t size = reading_.reader().source().size();
  if (const DestinationTraits& target = destination_.traits().as_destination; target.starts_zero) {
    if (is_rescue() && target.holds_data && earlier.offset == size) {
      refuse(fmt::format("{} describes a rescue that has finished, as {}", path_, destination_.name()));
    }
    if (earlier.offset != 0) {
      monitor_.warn(
          fmt::format("the partial copy that {} describes is gone, so the copy starts again", path_));
    }
    checkpoint_.rescue = {};
    return;
  }
  if (earlier.offset > std::min(size, destination_.size()) ||
      (earlier.offset != size && earlier.offset % reading_.layout().granule != 0)) {
    refuse(
        fmt::format("{} says that {} bytes are done, which does not fit this copy", path_, earlier.offset));
  }
  const Checkpoint fresh = std::exchange(checkpoint_, earlier);
  checkpoint_.source = fresh.source;
  checkpoint_.options = fresh.options;
  checkpoint_.stamps = fresh.stamps;
  continues_ = true;
  reading_.reader().go_on_from(earlier.rescue);
  if (sample_destination(earlier.offset) != earlier.sample) {
    refuse(fmt::format("{} has changed since {} was written", destination_.name(), path_));
  }
  if (!live_) {
    compare_copied_part(in_doubt);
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

void Resume::compare_copied_part(bool all) {
  std::vector<Range> failed;
  const auto compare = [&](std::vector<Range> pieces) {
    std::erase_if(pieces, [&](Range piece) { return !reading_.reader().unreadable(piece).empty(); });
    std::map<std::uint64_t, std::uint64_t> hashes;
    read_samples(reading_.reader().source(), pieces, monitor_, [&](Range piece, Bytes data) {
      if (!data.empty()) {
        hashes[piece.begin] = hash64(data);
      } else {
        failed.push_back(piece);
      }
    });
    read_samples(destination_, pieces, monitor_, [&](Range piece, Bytes data) {
      if (hashes.contains(piece.begin) && hashes[piece.begin] != hash64(data)) {
        refuse(fmt::format(
            "the source or the destination has changed since {} was written: they differ {} byte {}", path_,
            all ? "after" : "at", piece.begin));
      }
    });
  };
  if (!all) {
    Sampler sampler(std::max<std::uint64_t>(reading_.layout().granule, 4096));
    for (const RangeStreamPtr map = reading_.survey().ranges(); const auto range = map->next();) {
      sampler.add(intersection(*range, {0, checkpoint_.offset}));
    }
    compare(sampler.samples());
    return;
  }
  monitor_.warn(fmt::format(
      "the source may have changed since {} was written, so what is copied is compared with it", path_));
  monitor_.begin_phase("verify", std::nullopt);
  // Free space may hold anything, but what a source's own map now calls a hole must be one in the copy.
  RangeStreamPtr copied = list_ranges(without(done(), checkpoint_.rescue.unreadable));
  if (reading_.survey().method >= AllocationMethod::filesystem) {
    copied = intersect_ranges(std::move(copied), reading_.survey().ranges());
  }
  std::vector<Range> batch;
  while (const auto range = copied->next()) {
    for_each_unit(*range, mib, [&](Range piece) {
      batch.push_back(piece);
      monitor_.done_bytes += piece.size();
      if (batch.size() == 16) {
        compare(std::exchange(batch, {}));
      }
    });
  }
  compare(batch);
  // One bad block must not hide the rest of its piece.
  for (const Range piece : std::exchange(failed, {})) {
    batch.clear();
    for_each_unit(piece, reading_.layout().granule, [&](Range part) { batch.push_back(part); });
    compare(batch);
  }
}

void Resume::save(std::uint64_t position, ZeroState zeroing, std::optional<std::uint64_t> digest) {
  Checkpoint next = checkpoint_;
  std::tie(next.rescue, next.offset) = reading_.reader().state_at(position, reading_.layout().granule);
  next.zeroing = zeroing;
  next.digest = digest;
  next.salvage = is_rescue();
  if (active()) {
    next.sample = sample_destination(next.offset);
    // A device's counts do not outlast it, so a change that was seen is written down.
    if (!live_ && !next.source.ends_with(changed_mark) &&
        !reading_.reader().source().watch().changed().empty()) {
      next.source += changed_mark;
    }
    replace_file(path_, encode_checkpoint(next));
  }
  checkpoint_ = std::move(next);
  // Early checkpoints come quickly, so that a short copy has some; later ones cost next to nothing.
  interval_seconds_ = std::min(interval_seconds_ * 2, longest_interval_seconds);
  clock_ = {};
}

void Resume::close_for_good() {
  if (!is_rescue()) {
    remove();
  } else if (active()) {
    checkpoint_.options += " and a destination that failed to zero";
    replace_file(std::exchange(path_, ""), encode_checkpoint(checkpoint_));
  }
}

void Resume::remove() {
  if (active() && unlink(final_path(path_).c_str()) != 0 && errno != ENOENT) {
    fail_errno(errno, "cannot remove {}", path_);
  }
  path_.clear();
}

}  // namespace nvmeext
