#include "tracking/hidden_paths.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include "base/buffer.hpp"
#include "base/threads.hpp"
#include "host/sysfs.hpp"
#include "tracking/trace_instance.hpp"

namespace nvmeext {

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

}  // namespace nvmeext
