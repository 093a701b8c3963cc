#include "device/host_view.hpp"

#include <unistd.h>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "device/nodes.hpp"
#include "host/sysfs.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

std::string subsystem_of(const std::string& directory) {
  return sysfs::read_text(directory + "/subsysnqn").value_or("") + ' ' +
         sysfs::read_text(directory + "/serial").value_or("");
}

}  // namespace

std::vector<std::string> sibling_controllers(const Controller& controller) {
  const std::string own = controller_directory(controller);
  std::vector<std::string> siblings;
  for (const std::string& name : own.empty() ? std::vector<std::string>() : sysfs::list("/sys/class/nvme")) {
    if (std::string other = real_path("/sys/class/nvme/" + name); subsystem_of(other) == subsystem_of(own)) {
      siblings.push_back(std::move(other));
    }
  }
  return siblings;
}

std::vector<std::uint32_t> namespaces_under(const std::string& controller_directory) {
  std::vector<std::uint32_t> nsids;
  for (const std::string& name : sysfs::list(controller_directory)) {
    if (const auto nsid = sysfs::read_number(fmt::format("{}/{}/nsid", controller_directory, name))) {
      nsids.push_back(static_cast<std::uint32_t>(*nsid));
    }
  }
  return nsids;
}

void require_unused(const Controller& controller, std::uint32_t nsid) {
  for (const std::string& sibling : sibling_controllers(controller)) {
    const std::string directory = namespace_directory(sibling, nsid);
    if (const auto users = directory.empty() ? std::vector<User>() : find_users(block_footprint(directory));
        !users.empty()) {
      fail(ErrorKind::refused, "namespace {} of {} is in use: {}", nsid, controller.name(),
           users.front().description);
    }
  }
}

void rescan(const std::vector<std::string>& controller_directories) {
  for (const std::string& directory : controller_directories) {
    if (sysfs::read_text(directory + "/state") == "live") {
      sysfs::write_text(directory + "/rescan_controller", "1");
    }
  }
}

bool wait_until(const std::function<bool()>& condition) {
  for (int attempt = 0; attempt < 500; ++attempt, usleep(20'000)) {
    if (condition()) {
      return true;
    }
  }
  return false;
}

}  // namespace nvmeext
