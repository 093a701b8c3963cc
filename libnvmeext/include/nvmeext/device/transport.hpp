#pragma once

#include <cstdint>
#include <span>

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

/// A way to a controller. Linux passthrough and the emulator implement it.
class NVMEEXT_API Transport {
 public:
  virtual ~Transport() = default;

  /// Sends a command and waits for it; callable from several threads at once. The buffers have the sizes
  /// that the command states. A status is returned, whatever it is; Error means that none came back.
  virtual Completion submit(const Command& command, std::span<std::uint8_t> data,
                            std::span<std::uint8_t> metadata) = 0;
};

}  // namespace nvmeext
