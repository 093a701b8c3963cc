#pragma once

#include "base/monitor.hpp"
#include "options/rules.hpp"
#include "report/languages.hpp"

namespace nvmeext {

/// A request that has passed the rules, and its link to the caller. Every operation begins by making one.
struct Context : Request {
  explicit Context(Request request)
      : Request(std::move(request)),
        monitor(options, wording_for(*this)),
        mode(choose_mode(*this, monitor.wording())) {}

  Monitor monitor;
  const Mode mode;
};

}  // namespace nvmeext
