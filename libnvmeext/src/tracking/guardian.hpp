#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/file.hpp"

namespace nvmeext {

/// Runs `work` in a process that outlives this one, whatever ends or stops it: it has no parent here, its own
/// session and cgroup, and takes no signal. It has the descriptors in `kept`, and its end of a socket, whose
/// other end is returned. `work` may make system calls, and nothing else: it is a fork of a threaded process.
File start_guardian(std::vector<int> kept, const std::function<void(int link)>& work);

/// Why a guardian would end together with this process's container or service, in words; "" if it would not.
std::string guardian_weakness();

}  // namespace nvmeext
