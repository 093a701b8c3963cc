#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "tracking/request_queue.hpp"

namespace nvmeext {

/// Before Linux 6.1, only trace events have the device numbers of a multipath namespace's paths. This reads
/// through the namespace from each processor, and returns the numbers of the paths that took the reads.
/// `head` is the namespace's directory in sysfs. Numbers are as the kernel has them inside.
std::set<std::uint32_t> probe_path_numbers(const std::string& head, std::uint32_t head_number,
                                           std::size_t path_count);

/// Fails if one of the queues is a path of a dm-multipath device, and another of its paths is not among them.
void refuse_untraced_paths(const std::vector<RequestQueue>& queues, const std::string& name);

}  // namespace nvmeext
