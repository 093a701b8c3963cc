#include "host/openers.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <map>

#include "base/file.hpp"
#include "base/units.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

std::string Opener::name() const {
  return fmt::format("{} (process {})", sysfs::read_text("/proc/" + process + "/comm").value_or("a program"),
                     process);
}

std::vector<Opener> find_openers(const std::function<bool(const std::string& path)>& is_wanted) {
  std::vector<Opener> openers;
  std::array<char, PATH_MAX> target{};
  for (const std::string& process : sysfs::list("/proc")) {
    const std::string folder = "/proc/" + process + "/fd/";
    for (const std::string& fd : to_number(process) ? sysfs::list(folder) : std::vector<std::string>()) {
      // The link alone is read: following it could wait for a server that is gone.
      const std::string link = folder + fd;
      const std::string path(target.data(),
                             std::max<ssize_t>(readlink(link.c_str(), target.data(), target.size()), 0));
      if (struct stat status{}; !path.empty() && is_wanted(path) && lstat(link.c_str(), &status) == 0) {
        openers.push_back({process, path, (status.st_mode & S_IWUSR) != 0});
      }
    }
  }
  return openers;
}

std::vector<OpenRange> ranges_open_for_writing(const Footprint& footprint) {
  const Place& place = footprint.place;
  if (place.root.empty()) {
    return {};
  }
  const std::string file = footprint.file_path.empty() ? "" : real_path(footprint.file_path);
  const std::string self = base_name(real_path("/proc/self"));
  std::map<std::string, Opener> by_path;
  for (const Opener& opener :
       find_openers([&](const std::string& path) { return path == file || path.starts_with("/dev/"); })) {
    if (opener.writes && opener.process != self) {
      by_path.emplace(opener.node, opener);
    }
  }
  std::vector<OpenRange> ranges;
  for (const auto& [path, opener] : by_path) {
    const auto status = path_status(path);
    if (!status || (path != file && !S_ISBLK(status->st_mode))) {
      continue;
    }
    Footprint opened = status_footprint(*status, path);
    opened.beneath.push_back(opened.place);
    for (const Place& other : opened.beneath) {
      if (other.overlaps(place)) {
        const Range shared = intersection(other.range, place.range);
        ranges.push_back({{shared.begin - place.range.begin, shared.end - place.range.begin}, opener});
      }
    }
  }
  return ranges;
}

}  // namespace nvmeext
