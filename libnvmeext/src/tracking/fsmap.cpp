#include "tracking/fsmap.hpp"

#include <linux/capability.h>
#include <linux/fsmap.h>
#include <sys/ioctl.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <future>
#include <vector>

#include "base/threads.hpp"

namespace nvmeext {
namespace {

/// For the calling thread alone.
bool drop_admin_capability() {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  if (syscall(SYS_capget, &header, sets.data()) != 0) {
    return false;
  }
  sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective &= ~CAP_TO_MASK(CAP_SYS_ADMIN);
  return syscall(SYS_capset, &header, sets.data()) == 0;
}

void walk_fsmap(const File& folder, const std::function<void(Range)>& visit) {
  // With blocks of 1 KiB, ext4's first block is not 0, and kernels differ in what they make of that.
  struct statfs facts {};
  if (fstatfs(folder.fd(), &facts) != 0 || facts.f_bsize <= 1024) {
    return;
  }
  constexpr std::uint32_t most_records = 4096;
  std::vector<std::uint64_t> memory(fsmap_sizeof(most_records) / 8);
  auto& head = *reinterpret_cast<fsmap_head*>(memory.data());
  head.fmh_count = most_records;
  head.fmh_keys[1] = {UINT32_MAX, UINT32_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
  const dev_t device = folder.status().st_dev;
  while (ioctl(folder.fd(), FS_IOC_GETFSMAP, &head) == 0 && head.fmh_entries != 0) {
    for (const fsmap& record : std::span(&head.fmh_recs[0], head.fmh_entries)) {
      if (record.fmr_device == device && (record.fmr_flags & FMR_OF_SPECIAL_OWNER) != 0 &&
          record.fmr_owner == FMR_OWN_FREE) {
        visit({record.fmr_physical, record.fmr_physical + record.fmr_length});
      }
    }
    if ((head.fmh_recs[head.fmh_entries - 1].fmr_flags & FMR_OF_LAST) != 0) {
      break;
    }
    fsmap_advance(&head);
  }
}

}  // namespace

void for_each_free_range(const File& folder, const std::function<void(Range)>& visit) {
  // XFS answers a caller with CAP_SYS_ADMIN from its reverse map, and calls every gap in that free. An extent
  // is in such a gap while it changes owners. Other callers are answered from the tree of free space.
  std::packaged_task<void()> task([&] {
    if (drop_admin_capability()) {
      walk_fsmap(folder, visit);
    }
  });
  start_thread(std::ref(task)).join();
  task.get_future().get();
}

}  // namespace nvmeext
