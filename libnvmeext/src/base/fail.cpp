#include "base/fail.hpp"

#include <unistd.h>

#include <system_error>

namespace nvmeext {

const char* to_string(ErrorKind kind) noexcept {
  switch (kind) {
    case ErrorKind::io: return "io";
    case ErrorKind::usage: return "usage";
    case ErrorKind::unsupported: return "unsupported";
    case ErrorKind::refused: return "refused";
    case ErrorKind::differs: return "differs";
    case ErrorKind::damaged: return "damaged";
    case ErrorKind::interrupted: return "interrupted";
  }
  return "io";
}

Error system_failure(int errno_value, const std::string& what) {
  std::string message = what + ": " + std::generic_category().message(errno_value);
  if ((errno_value == EACCES || errno_value == EPERM) && geteuid() != 0) {
    message += "; this needs access that you lack: run it as root, for example with sudo";
  }
  return {ErrorKind::io, message, errno_value};
}

}  // namespace nvmeext
