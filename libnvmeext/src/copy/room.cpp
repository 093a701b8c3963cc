#include "copy/room.hpp"

#include <sys/statvfs.h>
#include <unistd.h>

#include "allocation/lba_status_map.hpp"
#include "allocation/sampler.hpp"
#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "copy/io_queue.hpp"
#include "copy/samples.hpp"
#include "endpoint/file_map.hpp"

namespace nvmeext {
namespace {

/// An amount that is known only to lie between two others.
struct Amount {
  std::uint64_t least_bytes = 0;
  std::uint64_t most_bytes = 0;
};

std::uint64_t sum_of(RangeStreamPtr ranges, Monitor& monitor) {
  std::uint64_t total = 0;
  while (const auto range = ranges->next()) {
    total += range->size();
    monitor.tick();
  }
  return total;
}

std::uint64_t capacity_bytes(const Namespace& space) { return space.identity.ncap * space.block_size(); }

std::uint64_t utilized_bytes(const Namespace& space) {
  return std::min(space.identity.nuse, space.identity.ncap) * space.block_size();
}

/// What the namespace has allocated outside `copied`, which the copy leaves as it is.
Amount allocated_outside(const Namespace& space, Range copied, Monitor& monitor) {
  const std::uint64_t used = utilized_bytes(space);
  const Amount by_count{used - std::min(used, copied.size()),
                        std::min(used, space.size_bytes() - copied.size())};
  if (by_count.least_bytes == by_count.most_bytes || !space.nvm_controller.ralbas) {
    return by_count;
  }
  try {
    bool is_exact = true;
    std::uint64_t total = 0;
    for (const Range part : complement({copied}, {0, space.size_bytes()})) {
      total += sum_of(lba_status_ranges(space, LbaAction::allocated, part,
                                        [&](const std::string& /*warning*/) { is_exact = false; }),
                      monitor);
    }
    total = std::min(total, by_count.most_bytes);
    return is_exact ? Amount{total, total} : by_count;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    return by_count;
  }
}

/// Mapped blocks of zeros take no room in the copy, so a sample says what share of the map is sure to.
std::uint64_t surely_data(Source& source, const Survey& survey, std::uint64_t mapped_bytes,
                          Monitor& monitor) {
  // Over three standard deviations of such a sample.
  constexpr double margin = 0.2;
  Sampler sampler(std::max<std::uint64_t>(4096, source.traits().info.block_size));
  for (const RangeStreamPtr map = tight_map(source, survey); const auto range = map->next(); monitor.tick()) {
    sampler.add(*range);
  }
  const std::vector<Range> samples = sampler.samples();
  std::size_t blank = 0;
  read_samples(source, samples, monitor,
               [&](Range /*sample*/, Bytes data) { blank += is_zero(data) ? 1 : 0; });
  if (blank == 0) {
    return mapped_bytes;
  }
  // Up to half of the samples are at the ends of ranges, where data is likelier.
  const double share = 1 - 2 * static_cast<double>(blank) / static_cast<double>(samples.size()) - margin;
  return static_cast<std::uint64_t>(std::max(0.0, share) * static_cast<double>(mapped_bytes));
}

void check_capacity(Source& source, const Survey& survey, const Traits& destination, HoleFate holes,
                    bool may_sample, Monitor& monitor) {
  const Namespace& space = *destination.nvme.space;
  const std::uint64_t size_bytes = source.traits().info.size_bytes.value_or(*destination.info.size_bytes);
  const std::uint64_t start = destination.first_lba * space.block_size();
  const Amount outside =
      allocated_outside(space, round_outward({start, start + size_bytes}, space.block_size()), monitor);
  const Amount room{capacity_bytes(space) - outside.most_bytes, capacity_bytes(space) - outside.least_bytes};
  if (size_bytes <= room.least_bytes) {
    return;
  }
  const std::string limit = fmt::format(
      "{} is thin-provisioned, and has room for {}{} bytes ({}){}", destination.info.name,
      room.least_bytes == room.most_bytes ? "" : "at most ", room.most_bytes, format_size(room.most_bytes),
      outside.most_bytes == 0 ? " by its NCAP" : " by its NCAP, beside what it holds outside the copy");
  if (holes == HoleFate::filled && source.traits().info.size_bytes && size_bytes > room.most_bytes) {
    fail(ErrorKind::refused, "{}, but the holes have to be written as zeros, which takes all {}", limit,
         format_size(size_bytes));
  }
  std::uint64_t mapped = survey.mapped_bytes.value_or(size_bytes);
  if (survey.mapped_bytes && survey.method != AllocationMethod::scan && mapped > room.least_bytes &&
      may_sample) {
    mapped = sum_of(tight_map(source, survey), monitor);
    if (mapped > room.most_bytes && surely_data(source, survey, mapped, monitor) > room.most_bytes) {
      fail(ErrorKind::refused, "{}, but {} has {} bytes ({}) allocated", limit, source.name(), mapped,
           format_size(mapped));
    }
  }
  if (mapped > room.least_bytes) {
    monitor.warn(fmt::format("{}; the copy may need up to {}, and fails midway if the data does not fit",
                             limit, format_size(mapped)));
  } else if (holes != HoleFate::freed) {
    monitor.warn(fmt::format("{}; no block of it can be freed, so the copy may run out of room", limit));
  }
}

void check_file_system(const Source& source, const Survey& survey, const Traits& destination, HoleFate holes,
                       Monitor& monitor) {
  const std::string path = final_path(destination.info.name);
  const auto needed = holes == HoleFate::filled ? source.traits().info.size_bytes : survey.mapped_bytes;
  struct statvfs system {};
  // Some file systems have no size to report.
  if (!needed || statvfs(parent_path(path).c_str(), &system) != 0 || system.f_blocks == 0) {
    return;
  }
  std::uint64_t room = (geteuid() == 0 ? system.f_bfree : system.f_bavail) * system.f_frsize;
  if (const std::string& written = destination.as_destination.written_path; !written.empty()) {
    const auto status = path_status(written);
    room += status ? static_cast<std::uint64_t>(status->st_blocks) * 512 : 0;
  }
  if (*needed > room) {
    monitor.warn(
        fmt::format("the file system of {} has room for {}; the copy may need up to {}, and fails "
                    "midway if the data does not fit",
                    destination.info.name, format_size(room), format_size(*needed)));
  }
}

}  // namespace

RangeStreamPtr tight_map(const Source& source, const Survey& survey) {
  const Traits& traits = source.traits();
  if (traits.info.type != EndpointType::file || traits.ring_fd < 0 ||
      survey.method == AllocationMethod::scan) {
    return survey.ranges();
  }
  const auto file = std::make_shared<File>(File::duplicate(traits.ring_fd, source.name()));
  const std::shared_ptr<RangeStream> extents = map_file(*file, 0, false);
  return intersect_ranges(survey.ranges(), generate_ranges([file, extents] { return extents->next(); }));
}

bool is_thin(const Traits& destination) {
  const auto& space = destination.nvme.space;
  return space && space->identity.ncap != 0 && space->identity.ncap < space->identity.nsze;
}

void check_room(Source& source, const Survey& survey, Volume& destination, HoleFate holes, bool may_sample,
                Monitor& monitor) {
  const Traits& traits = destination.traits();
  if (is_thin(traits)) {
    check_capacity(source, survey, traits, holes, may_sample, monitor);
  } else if (traits.info.type == EndpointType::file || traits.info.type == EndpointType::image) {
    check_file_system(source, survey, traits, holes, monitor);
  }
}

bool is_crowded(const Traits& destination, std::optional<std::uint64_t> mapped_bytes) {
  if (!is_thin(destination)) {
    return false;
  }
  const Namespace& space = *destination.nvme.space;
  return utilized_bytes(space) != 0 &&
         mapped_bytes.value_or(UINT64_MAX) > capacity_bytes(space) - utilized_bytes(space);
}

std::uint64_t make_room(Volume& destination, RangeStreamPtr kept, std::uint64_t size_bytes,
                        std::uint64_t granule, Monitor& monitor) {
  constexpr std::uint64_t most_at_once = 32 * mib;
  RangeCursor held(held_ranges(destination, round_down(size_bytes, granule), granule, monitor));
  RangeCursor needed(align_ranges(std::move(kept), granule, {0, size_bytes}));
  std::atomic<std::uint64_t> freed_bytes{0};
  std::uint64_t offset = 0;
  run_tasks(
      [&]() -> std::optional<Task> {
        while (const auto old = held.first_from(offset)) {
          const Range next = needed.first_from(old->begin).value_or(Range{UINT64_MAX, UINT64_MAX});
          const Range part{old->begin, std::min({old->end, next.begin,
                                                 round_down(old->begin, most_at_once) + most_at_once})};
          offset = part.empty() ? next.end : part.end;
          if (!part.empty()) {
            return Task{[&, part](int /*ring_errno*/) {
              freed_bytes += destination.zero(ZeroMethod::deallocate, part) ? part.size() : 0;
            }};
          }
        }
        return std::nullopt;
      },
      monitor);
  return freed_bytes;
}

}  // namespace nvmeext
