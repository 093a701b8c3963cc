#include "host/changes.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "base/text.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

ChangeWatch::ChangeWatch(const std::vector<Footprint>& storage) {
  const std::string boot = sysfs::read_text("/proc/sys/kernel/random/boot_id").value_or("");
  // Only what lies wholly within the storage is watched: its neighbours may be written.
  for (const Footprint& footprint : storage) {
    const Range range = footprint.place.range;
    File file = footprint.file_path.empty() ? File() : File::try_open(footprint.file_path, O_PATH);
    struct stat status {};
    if (file && fstat(file.fd(), &status) == 0 && range.begin == 0 &&
        range.end >= round_down(static_cast<std::uint64_t>(status.st_size), 512)) {
      add({footprint.file_path, printable(real_path(footprint.file_path)), std::move(file)});
    }
    for (const DevicePlace& device : devices_within(footprint.place)) {
      // The counts start again when a device is attached, and it then has a new sequence number.
      const auto sequence = sysfs::read_number(whole_disk(device.directory) + "/diskseq");
      const std::string name = base_name(device.directory);
      blind_ = blind_ || (path_status(device.directory + "/mq") &&
                          sysfs::read_number(device.directory + "/queue/iostats") == 0);
      if (intersection(device.range, range) == device.range) {
        add({name,
             sequence && !boot.empty() ? fmt::format("{} {} {}", boot, *sequence, name) : "",
             {},
             device.directory});
      }
    }
  }
}

std::string ChangeWatch::stamp_of(const Watched& watched) {
  if (watched.file) {
    struct stat status {};
    return fstat(watched.file.fd(), &status) == 0 ? content_stamp(status) : "";
  }
  const std::string text = sysfs::read_text(watched.directory + "/stat").value_or("");
  const auto counts = split_words(text);
  return counts.size() > 13 ? fmt::format("{} written, {} discarded", counts[6], counts[13]) : "";
}

void ChangeWatch::add(Watched watched) {
  watched.stamp = stamp_of(watched);
  if (!watched.stamp.empty()) {
    watched_.push_back(std::move(watched));
  }
}

std::string ChangeWatch::changed() const {
  for (const Watched& watched : watched_) {
    // What has gone away has not changed; reading it fails by itself.
    if (const std::string now = stamp_of(watched); !now.empty() && now != watched.stamp) {
      return watched.name;
    }
  }
  return "";
}

std::map<std::string, std::string> ChangeWatch::stamps() const {
  std::map<std::string, std::string> all;
  for (const Watched& watched : watched_) {
    if (!watched.key.empty()) {
      all[watched.key] = watched.stamp;
    }
  }
  return all;
}

bool forget_cached(const Footprint& footprint) {
  if (footprint.file_path.empty()) {
    return true;
  }
  const File file = File::try_open(footprint.file_path, O_RDONLY | O_NONBLOCK);
  if (!file) {
    return errno == ENOENT || errno == EACCES;
  }
  posix_fadvise(file.fd(), 0, 0, POSIX_FADV_DONTNEED);
  return true;
}

}  // namespace nvmeext
