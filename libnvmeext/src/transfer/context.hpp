#pragma once

#include <exception>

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

  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  /// An operation that fails has no report, so its last warnings go to the caller here.
  ~Context() {
    try {
      if (std::uncaught_exceptions() > exceptions_at_start_) {
        monitor.deliver_warnings();
      }
    } catch (...) {  // NOLINT(bugprone-empty-catch): the first error is the one to report.
    }
  }

  Monitor monitor;
  const Mode mode;

 private:
  int exceptions_at_start_ = std::uncaught_exceptions();
};

}  // namespace nvmeext
