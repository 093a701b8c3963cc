#pragma once

#include <nvmeext.h>

#include "calls/call.hpp"

namespace nvmeext::c {

/// Sets *into, unless `into` is NULL, and then throws the answer's shortfall. So a caller who checks the
/// result alone is safe.
void deliver(Answer answer, nvmeext_report** into);

bool send_event(const Document& event, nvmeext_callback callback, void* context);

}  // namespace nvmeext::c
