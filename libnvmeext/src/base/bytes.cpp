#include "base/bytes.hpp"

#include "base/fail.hpp"

namespace nvmeext {

void fail_bounds(std::size_t offset, std::size_t length, std::size_t size) {
  fail(ErrorKind::io, "the data is too short: it has {} bytes, and a field of {} bytes lies at offset {}",
       size, length, offset);
}

}  // namespace nvmeext
