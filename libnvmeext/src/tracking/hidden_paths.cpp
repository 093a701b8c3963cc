#include "tracking/hidden_paths.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "base/threads.hpp"
#include "host/disks.hpp"
#include "host/sysfs.hpp"
#include "tracking/trace_instance.hpp"

namespace nvmeext {
namespace {

/// No other mapping has a request queue. One that works without is known by the name that multipathd gives
/// it.
bool is_dm_multipath(const std::string& directory) {
  const auto uuid = sysfs::read_text(directory + "/dm/uuid");
  return uuid && (uuid->starts_with("mpath-") || path_status(directory + "/mq"));
}

}  // namespace

std::set<std::uint32_t> probe_path_numbers(const std::string& head, std::uint32_t head_number,
                                           std::size_t path_count) {
  TraceInstance instance;
  const TraceEvent remapped =
      instance.enable("block/block_bio_remap", fmt::format("old_dev == {0} && dev != {0}", head_number));
  const File node = File::open(sysfs::node_path(head), O_RDONLY | O_DIRECT);
  const Buffer block(sysfs::read_number(head + "/queue/logical_block_size").value_or(4096));
  // Linux chooses a path by the processor's NUMA node, or takes each in turn.
  start_thread([&] {
    for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
      cpu_set_t only;
      CPU_ZERO(&only);
      CPU_SET(processor, &only);
      for (std::size_t i = 0; i < 4 * path_count && sched_setaffinity(0, sizeof only, &only) == 0; ++i) {
        // A read that fails has shown its path too.
        [[maybe_unused]] const ssize_t count = pread(node.fd(), block.bytes().data(), block.size(), 0);
      }
    }
  }).join();
  std::set<std::uint32_t> numbers;
  instance.drain([&](Bytes record) {
    if (remapped.describes(record)) {
      numbers.insert(static_cast<std::uint32_t>(remapped.field(record, "dev")));
    }
  });
  return numbers;
}

void refuse_untraced_paths(const std::vector<RequestQueue>& queues, const std::string& name) {
  for (const RequestQueue& queue : queues) {
    for (const std::string& holder : holders_of(queue.directory)) {
      for (const std::string& path :
           is_dm_multipath(holder) ? sysfs::list(holder + "/slaves") : std::vector<std::string>()) {
        if (std::none_of(queues.begin(), queues.end(), [&](const RequestQueue& other) {
              return other.place.root == queue.place.root && base_name(other.directory) == path;
            })) {
          fail(ErrorKind::unsupported,
               "the writes to {} cannot be followed: the multipath device {} also writes through /dev/{}",
               name, sysfs::read_text(holder + "/dm/name").value_or(base_name(holder)), path);
        }
      }
    }
  }
}

}  // namespace nvmeext
