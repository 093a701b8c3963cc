#pragma once

#include <cstdint>

#include <nvmeext/base/error.hpp>

namespace nvmeext {

constexpr std::uint32_t broadcast_nsid = 0xffffffff;

enum class Queue { admin, io };

/// A command as a plain value. The functions that make one reject a value too large for its field.
struct Command {
  const char* name = "command";  ///< For messages.
  Queue queue = Queue::admin;
  std::uint8_t opcode = 0;
  std::uint32_t nsid = 0;
  std::uint32_t cdw10 = 0;
  std::uint32_t cdw11 = 0;
  std::uint32_t cdw12 = 0;
  std::uint32_t cdw13 = 0;
  std::uint32_t cdw14 = 0;
  std::uint32_t cdw15 = 0;
  std::uint32_t data_bytes = 0;      ///< The size of the data buffer that goes with it.
  std::uint32_t metadata_bytes = 0;  ///< The size of the separate metadata buffer.
  std::uint32_t timeout_ms = 0;      ///< 0 takes the driver's default.
  std::uint32_t cdw3 = 0;
};

struct Completion {
  Status status;
  std::uint32_t dw0 = 0;
};

}  // namespace nvmeext
