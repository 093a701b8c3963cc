#include "options/request.hpp"

#include "base/fail.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext {

const Endpoint& Request::written() const {
  if (!destination) {
    fail(ErrorKind::usage, "this operation needs a destination");
  }
  return *destination;
}

bool Request::makes_file() const {
  return destination && is_file(*destination) && !(options.update && path_status(destination->name));
}

}  // namespace nvmeext
