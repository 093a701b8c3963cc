#include "tracking/btrfs_work.hpp"

#include <fmt/core.h>
#include <linux/btrfs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/statfs.h>

#include <optional>

#include "base/shell_word.hpp"
#include "base/text.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

bool is_scrubbing(const File& folder, std::uint64_t highest_device) {
  for (std::uint64_t device = 1; device <= highest_device; ++device) {
    btrfs_ioctl_scrub_args scrub{};
    scrub.devid = device;
    if (ioctl(folder.fd(), BTRFS_IOC_SCRUB_PROGRESS, &scrub) == 0) {
      return true;
    }
  }
  return false;
}

bool is_balancing(const File& folder) {
  btrfs_ioctl_balance_args balance{};
  return ioctl(folder.fd(), BTRFS_IOC_BALANCE_PROGRESS, &balance) == 0 &&
         (balance.state & BTRFS_BALANCE_STATE_RUNNING) != 0;
}

/// Such as "resize" or "device replace". Empty before Linux 5.11.
std::string exclusive_operation(const btrfs_ioctl_fs_info_args& facts) {
  std::string uuid = to_hex(facts.fsid);
  for (const std::size_t at : {20, 16, 12, 8}) {
    uuid.insert(at, "-");
  }
  return sysfs::read_text("/sys/fs/btrfs/" + uuid + "/exclusive_operation").value_or("");
}

std::optional<Obstacle> btrfs_work_on(const File& folder) {
  struct statfs kind {};
  btrfs_ioctl_fs_info_args facts{};
  if (fstatfs(folder.fd(), &kind) != 0 || static_cast<std::uint32_t>(kind.f_type) != BTRFS_SUPER_MAGIC ||
      ioctl(folder.fd(), BTRFS_IOC_FS_INFO, &facts) != 0) {
    return std::nullopt;
  }
  const auto running = [&](const std::string& work, const std::string& stopping_verb) {
    return Obstacle{fmt::format("a Btrfs {} is running on {}", work, folder.name()),
                    stopping_verb.empty()
                        ? ""
                        : fmt::format("btrfs {} {} {}", work, stopping_verb, as_shell_word(folder.name()))};
  };
  const std::string operation = exclusive_operation(facts);
  // A replace shows as a scrub too.
  if (operation == "device replace") {
    return running("replace", "cancel");
  }
  if (is_scrubbing(folder, facts.max_id)) {
    return running("scrub", "cancel");
  }
  // The ioctl waits for a balance that is starting. Before Linux 5.17 a paused balance shows as "balance"
  // too, so the remedy is to cancel.
  if (operation == "balance" || (operation.empty() && is_balancing(folder))) {
    return running("balance", "cancel");
  }
  return operation == "resize" || operation == "device remove" ? std::optional(running(operation, ""))
                                                               : std::nullopt;
}

}  // namespace

std::vector<Obstacle> running_btrfs_work(const std::vector<File>& folders) {
  std::vector<Obstacle> found;
  for (const File& folder : folders) {
    if (auto work = btrfs_work_on(folder)) {
      found.push_back(std::move(*work));
    }
  }
  return found;
}

}  // namespace nvmeext
