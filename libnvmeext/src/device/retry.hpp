// When a failed command is sent again. Linux does this for the block layer, and never for passthrough.
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <optional>

#include <nvmeext/spec/command.hpp>

namespace nvmeext {

/// What the host says of the way to a drive.
enum class Link { up, recovering, gone };

/// Whether sending it twice leaves what sending it once does.
bool is_safe_to_repeat(const Command& command);

/// Follows the failures of one command.
class Retries {
 public:
  using Duration = std::chrono::milliseconds;

  Retries(std::array<std::uint16_t, 3> crdt, std::function<Link()> link)
      : crdt_(crdt), link_(std::move(link)) {}

  /// The pause before the next attempt; nothing if there is to be none. `waited` has passed since the first
  /// failure.
  std::optional<Duration> pause_after(const Error& failure, Duration waited);
  /// Makes that pause. False if there is to be no other attempt.
  bool wait_after(const Error& failure);

 private:
  std::array<std::uint16_t, 3> crdt_;
  std::function<Link()> link_;
  unsigned count_ = 0;
  Duration outage_{};  ///< When the link was last seen recovering.
  std::optional<std::chrono::steady_clock::time_point> first_failure_;
};

}  // namespace nvmeext
