#pragma once

#include "calls/call.hpp"
#include "spec/logs.hpp"

namespace nvmeext {

/// A log in the format that was asked for. Its text leaves out the unused entries.
Answer log_answer(const Call& call, const LogPage& log, Bytes page);

}  // namespace nvmeext
