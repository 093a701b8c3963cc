#include "host/raid.hpp"

#include <fmt/core.h>

#include "base/file.hpp"
#include "base/text.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

std::optional<RaidArray> read_array(const std::string& directory) {
  const auto text = [&](const std::string& name) {
    return sysfs::read_text(fmt::format("{}/md/{}", directory, name)).value_or("");
  };
  RaidArray array{.directory = directory, .state = text("array_state"), .action = text("sync_action")};
  if (array.state.empty() || array.state == "clear") {
    return std::nullopt;
  }
  array.is_plain_mirror = text("level") == "raid1" && array.state != "inactive" &&
                          !text("metadata_version").starts_with("external") &&
                          text("bitmap/metadata") != "clustered";
  array.needs_resync = text("resync_start") != "none";
  const std::uint64_t size_bytes = sysfs::read_number(directory + "/size").value_or(0) * 512;
  const bool writes_behind = sysfs::read_number(directory + "/md/bitmap/backlog").value_or(0) != 0;
  for (const std::string& name : sysfs::list(directory + "/md")) {
    const std::string folder = fmt::format("{}/md/{}", directory, name);
    const std::string device = name.starts_with("dev-") ? real_path(folder + "/block") : "";
    const auto offset = device.empty() ? std::nullopt : sysfs::read_number(folder + "/offset");
    if (!offset) {
      continue;
    }
    const std::string state = text(name + "/state");
    const std::vector<std::string_view> flags = split(state, ',');
    const auto has = [&](std::string_view flag) {
      return std::find(flags.begin(), flags.end(), flag) != flags.end();
    };
    const bool is_written = sysfs::read_number(folder + "/slot") && !has("faulty");
    array.members.push_back({.directory = device,
                             .data = {*offset * 512, *offset * 512 + size_bytes},
                             .is_written = is_written,
                             .is_in_sync = is_written && has("in_sync"),
                             .may_lag = writes_behind && has("write_mostly"),
                             .has_bad_blocks = !text(name + "/bad_blocks").empty()});
  }
  return array;
}

}  // namespace nvmeext
