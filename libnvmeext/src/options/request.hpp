#pragma once

#include <optional>

#include "options/option_table.hpp"

namespace nvmeext {

/// All that a caller asks of one operation.
struct Request {
  Operations operation = 0;
  Endpoint source;
  std::optional<Endpoint> destination;
  AnyOptions options;

  /// The destination of an operation that has one.
  const Endpoint& written() const;
  /// Whether the destination is a file that is made afresh, and not changed in place.
  bool makes_file() const;
};

}  // namespace nvmeext
